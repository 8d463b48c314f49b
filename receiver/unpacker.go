package receiver

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/stream/stored"
)

// unpacker turns a video track's RTP packets into pieces of frames, and recovers lost ones by FEC.
type unpacker struct {
	// formats holds the payload types of video, and nack says whether the first, which is preferred, is retransmitted.
	formats map[uint8]format
	nack    bool
	fec     fec.PayloadTypes
	// originals gives the payload type that each kind of RTX repeats.
	originals map[uint8]uint8
	// stamps are the header extensions that a pacer fills in after FEC has protected a packet.
	stamps                                             []uint8
	delayID, orientationID, joinID, labelID, latticeID uint8
	aheadID                                            uint8

	headers headerReader
	decoder fec.Decoder
	packet  rtp.Packet
	plain   []byte
}

type format struct {
	codec        *codec.Codec
	parameters   codec.Parameters
	depacketizer payload.Depacketizer
}

// piece is a packet for the jitter buffer, and what else came with it.
type piece struct {
	jitter.Packet
	bounds            *playout.DelayBounds
	size              int
	parity, recovered bool
	// lattice is set on every packet in that mode, and badSide on one that was dropped for its side information.
	lattice, badSide bool
}

func newUnpacker(parameters webrtc.RTPParameters) *unpacker {
	u := &unpacker{formats: map[uint8]format{}, originals: map[uint8]uint8{}, headers: newHeaderReader(parameters)}
	u.fec, _ = fec.Negotiated(parameters.Codecs)
	for _, agreed := range parameters.Codecs {
		payloadType, fmtp := uint8(agreed.PayloadType), codec.ParseParameters(agreed.SDPFmtpLine)
		if entry, known := registry.ByMimeType(agreed.MimeType); known && entry.Video != nil {
			u.formats[payloadType] = format{entry.Codec, fmtp, entry.Payload.NewDepacketizer(fmtp)}
			if len(u.formats) == 1 {
				u.nack = slices.Contains(agreed.RTCPFeedback, webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK})
			}
		}
		if _, isRTX := fmtp["apt"]; isRTX {
			u.originals[payloadType] = uint8(fmtp.Number("apt"))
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
		case fastjoin.LabelURI:
			u.labelID = id
		case stored.URI:
			u.aheadID = id
		case lattice.URI:
			u.latticeID = id
		}
	}
	return u
}

// parameters returns those that were agreed for a codec, under its lowest payload type.
func (u *unpacker) parameters(c *codec.Codec) codec.Parameters {
	for _, payloadType := range slices.Sorted(maps.Keys(u.formats)) {
		if f := u.formats[payloadType]; f.codec == c {
			return f.parameters
		}
	}
	return nil
}

// unpack appends the pieces that a packet brings. It changes raw.
func (u *unpacker) unpack(pieces []piece, now time.Duration, raw []byte, attributes interceptor.Attributes) []piece {
	p := &u.packet
	if p.Unmarshal(raw) != nil {
		return pieces
	}
	// Pion gives a retransmission the payload type of the track's last packet, which may be another.
	repairType, retransmitted := attributes.Get(webrtc.AttributeRtxPayloadType).(uint8)
	if original, known := u.originals[repairType]; retransmitted && known {
		p.PayloadType = original
	}
	header := u.headers.read(now, &p.Header, retransmitted)
	if u.fec.RED == 0 || p.PayloadType != u.fec.RED || len(p.Payload) == 0 {
		return u.appendPiece(pieces, header, false)
	}
	redAt := len(raw) - len(p.Payload) - int(p.Header.PaddingSize)
	payloadType, inner, ok := fec.CutRED(p.Payload)
	if !ok {
		return pieces
	}
	innerAt := redAt + len(p.Payload) - len(inner)
	p.PayloadType, p.Payload = payloadType, inner
	var recovered [][]byte
	if p.PayloadType == u.fec.ULPFEC {
		recovered = u.decoder.AddParity(p.Payload)
	} else if !retransmitted { // whose header may not be the one that was protected
		recovered = u.decoder.AddMedia(u.asProtected(raw[:redAt], raw[innerAt:]))
	}
	pieces = u.appendPiece(pieces, header, false)
	for _, packet := range recovered {
		if p.Unmarshal(packet) == nil {
			pieces = u.appendPiece(pieces, u.headers.read(now, &p.Header, true), true)
		}
	}
	return pieces
}

// asProtected returns the packet at hand as it was when the sender made its parities.
func (u *unpacker) asProtected(header, rest []byte) []byte {
	for _, id := range u.stamps {
		clear(u.packet.GetExtension(id))
	}
	const marker = 0x80
	header[1] = header[1]&marker | u.packet.PayloadType
	u.plain = append(append(u.plain[:0], header...), rest...)
	return u.plain
}

// appendPiece reads the packet at hand. One that cannot be decoded only fills its place in the sequence.
func (u *unpacker) appendPiece(pieces []piece, header continuity.Packet, recovered bool) []piece {
	p := &u.packet
	out := piece{
		Packet: jitter.Packet{Header: header, Last: p.Marker},
		parity: u.fec.ULPFEC != 0 && p.PayloadType == u.fec.ULPFEC, recovered: recovered,
	}
	f, known := u.formats[p.PayloadType]
	if len(p.Payload) == 0 || !known {
		return append(pieces, out)
	}
	read, err := f.depacketizer.Depacketize(p.Payload, p.Marker)
	if err != nil {
		return pieces
	}
	out.Payload, out.size = bytes.Clone(read.Data), len(p.Payload)
	out.First, out.Last, out.Dependencies = read.First, read.Last, u.headers.dependencies(&p.Header, read.Dependencies)
	out.Codec, out.Joiner, out.Metadata = f.codec, f.depacketizer, read.Metadata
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
	out.Early = stored.ParseTiming(u.extension(u.aheadID))
	if orientation := u.extension(u.orientationID); len(orientation) > 0 {
		out.Orientation, out.Oriented = orientation[0], true
	}
	var delay rtp.PlayoutDelayExtension
	if delay.Unmarshal(u.extension(u.delayID)) == nil && delay.MinDelay <= delay.MaxDelay {
		const unit = 10 * time.Millisecond
		least, most := time.Duration(delay.MinDelay)*unit, time.Duration(delay.MaxDelay)*unit
		out.bounds = &playout.DelayBounds{Least: least, Most: most}
	}
	for _, id := range [...]uint8{u.joinID, u.labelID} {
		if label := u.extension(id); len(label) > 0 {
			out.Extra = fastjoin.ParseLabel(label)
		}
	}
	if data := u.extension(u.latticeID); data != nil {
		readSide(out, data)
	}
}

func readSide(out *piece, data []byte) {
	if !out.First && bytes.Equal(data, lattice.Continued) {
		out.lattice = true
		return
	}
	side, err := lattice.ParseSide(data)
	if err != nil || !out.First {
		out.Payload, out.Key, out.badSide = nil, false, true
		return
	}
	out.lattice, out.Extra = true, &side
}
