package receiver

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// unpacker turns a video track's RTP packets into pieces of VP8 frames, and mends lost ones by FEC.
type unpacker struct {
	// vp8 holds the payload types of VP8, and nack says whether it is retransmitted.
	vp8  []uint8
	nack bool
	fec  fec.PayloadTypes
	// originals gives the payload type that each kind of RTX repeats.
	originals map[uint8]uint8
	// stamps are the header extensions that a pacer fills in after FEC has protected a packet.
	stamps                                    []uint8
	delayID, orientationID, joinID, latticeID uint8

	decoder fec.Decoder
	packet  rtp.Packet
	plain   []byte
}

// piece is a packet for the jitter buffer, and what else came with it.
type piece struct {
	jitter.Packet
	bounds         *playout.DelayBounds
	size           int
	parity, mended bool
	// badSide is set if it was dropped for its side information.
	badSide bool
}

func newUnpacker(parameters webrtc.RTPParameters) *unpacker {
	u := &unpacker{originals: map[uint8]uint8{}}
	u.fec, _ = fec.Negotiated(parameters.Codecs)
	for _, codec := range parameters.Codecs {
		if strings.EqualFold(codec.MimeType, webrtc.MimeTypeVP8) {
			u.vp8 = append(u.vp8, uint8(codec.PayloadType))
			u.nack = slices.Contains(codec.RTCPFeedback, webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK})
		}
		if original, ok := wire.FormatParameter(codec.SDPFmtpLine, "apt"); ok {
			u.originals[uint8(codec.PayloadType)] = uint8(original)
		}
	}
	for _, extension := range parameters.HeaderExtensions {
		switch id := uint8(extension.ID); extension.URI {
		case sdp.ABSSendTimeURI, sdp.TransportCCURI, "urn:ietf:params:rtp-hdrext:toffset":
			u.stamps = append(u.stamps, id)
		case wire.PlayoutDelayURI:
			u.delayID = id
		case wire.OrientationURI:
			u.orientationID = id
		case fastjoin.URI:
			u.joinID = id
		case lattice.URI:
			u.latticeID = id
		}
	}
	return u
}

// unpack appends the pieces that a packet brings. It changes raw.
func (u *unpacker) unpack(pieces []piece, raw []byte, attributes interceptor.Attributes) []piece {
	p := &u.packet
	if p.Unmarshal(raw) != nil {
		return pieces
	}
	// Pion gives a retransmission the payload type of the track's last packet, which may be another.
	repairType, retransmitted := attributes.Get(webrtc.AttributeRtxPayloadType).(uint8)
	if original, known := u.originals[repairType]; retransmitted && known {
		p.PayloadType = original
	}
	if u.fec.RED == 0 || p.PayloadType != u.fec.RED || len(p.Payload) == 0 {
		return u.appendPiece(pieces, false)
	}
	header := raw[:len(raw)-len(p.Payload)-int(p.Header.PaddingSize)]
	var ok bool
	if p.PayloadType, p.Payload, ok = fec.CutRED(p.Payload); !ok {
		return pieces
	}
	var mended [][]byte
	if p.PayloadType == u.fec.ULPFEC {
		mended = u.decoder.AddParity(p.Payload)
	} else if !retransmitted { // whose header may not be the one that was protected
		for _, id := range u.stamps {
			clear(p.GetExtension(id))
		}
		const marker = 0x80
		header[1] = header[1]&marker | p.PayloadType
		u.plain = append(append(u.plain[:0], header...), raw[len(raw)-len(p.Payload)-int(p.Header.PaddingSize):]...)
		mended = u.decoder.AddMedia(u.plain)
	}
	pieces = u.appendPiece(pieces, false)
	for _, packet := range mended {
		if p.Unmarshal(packet) == nil {
			pieces = u.appendPiece(pieces, true)
		}
	}
	return pieces
}

// appendPiece reads the packet at hand. One that is not VP8 only fills its place in the sequence.
func (u *unpacker) appendPiece(pieces []piece, mended bool) []piece {
	p := &u.packet
	out := piece{
		Packet: jitter.Packet{Sequence: p.SequenceNumber, Timestamp: p.Timestamp, Last: p.Marker},
		parity: u.fec.ULPFEC != 0 && p.PayloadType == u.fec.ULPFEC, mended: mended,
	}
	if len(p.Payload) == 0 || !slices.Contains(u.vp8, p.PayloadType) {
		return append(pieces, out)
	}
	var descriptor codecs.VP8Packet
	data, err := descriptor.Unmarshal(p.Payload)
	if err != nil {
		return pieces
	}
	out.Payload, out.size, out.First = bytes.Clone(data), len(p.Payload), descriptor.S == 1 && descriptor.PID == 0
	out.Key = out.First && len(data) > 0 && data[0]&1 == 0
	out.Picture, out.Numbered = uint8(descriptor.PictureID), descriptor.I == 1
	u.readExtensions(&out)
	return append(pieces, out)
}

func (u *unpacker) extension(id uint8) []byte {
	if id == 0 {
		return nil
	}
	return u.packet.GetExtension(id)
}

func (u *unpacker) readExtensions(out *piece) {
	if orientation := u.extension(u.orientationID); len(orientation) > 0 {
		out.Orientation, out.Oriented = orientation[0], true
	}
	var delay rtp.PlayoutDelayExtension
	if delay.Unmarshal(u.extension(u.delayID)) == nil && delay.MinDelay <= delay.MaxDelay {
		const unit = 10 * time.Millisecond
		out.bounds = &playout.DelayBounds{Least: time.Duration(delay.MinDelay) * unit, Most: time.Duration(delay.MaxDelay) * unit}
	}
	if mark := u.extension(u.joinID); len(mark) > 0 && out.Key {
		out.Mark = fastjoin.Mark(mark[0])
	}
	data := u.extension(u.latticeID)
	if out.Lattice = data != nil; !out.Lattice || !out.First && bytes.Equal(data, lattice.Continued) {
		return
	}
	if side, err := lattice.ParseSide(data); err == nil && out.First {
		out.Side = &side
	} else {
		out.Payload, out.Key, out.Lattice, out.badSide = nil, false, false, true
	}
}
