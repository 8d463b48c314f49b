package sender

import (
	"strings"
	"sync/atomic"

	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/fec"
)

// localTrack is a webrtc.TrackLocal for one connection. Pion's own cannot send in RED.
type localTrack struct {
	id    string
	codec webrtc.RTPCodecCapability
	bound atomic.Pointer[binding]
}

// binding is what was negotiated for a track.
type binding struct {
	out         webrtc.TrackLocalWriter
	payloadType uint8
	// format is the codec's a=fmtp line.
	format string
	// protected is set if the track goes in RED, with room for parities.
	protected bool
	fec       fec.PayloadTypes
	// stamps are the header extensions that the pacer will fill in.
	stamps []stamp
	// extensions has the ID of each that was negotiated.
	extensions map[string]uint8
	wrapped    []byte
}

type stamp struct {
	id   uint8
	size int
}

func (l *localTrack) ID() string     { return l.id }
func (*localTrack) RID() string      { return "" }
func (*localTrack) StreamID() string { return "vtpeer" }

func (l *localTrack) Kind() webrtc.RTPCodecType {
	kind, _, _ := strings.Cut(l.codec.MimeType, "/")
	return webrtc.NewRTPCodecType(kind)
}

func (l *localTrack) Bind(track webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	for _, codec := range track.CodecParameters() {
		if !strings.EqualFold(codec.MimeType, l.codec.MimeType) {
			continue
		}
		b := &binding{out: track.WriteStream(), payloadType: uint8(codec.PayloadType), format: codec.SDPFmtpLine, extensions: map[string]uint8{}}
		if b.fec, b.protected = fec.Negotiated(track.CodecParameters()); b.protected {
			// Pion picks the payload type of retransmissions by this one.
			codec.PayloadType = webrtc.PayloadType(b.fec.RED)
		}
		for _, extension := range track.HeaderExtensions() {
			b.extensions[extension.URI] = uint8(extension.ID)
			if size := map[string]int{sdp.ABSSendTimeURI: 3, sdp.TransportCCURI: 2}[extension.URI]; size > 0 {
				b.stamps = append(b.stamps, stamp{uint8(extension.ID), size})
			}
		}
		l.bound.Store(b)
		return codec, nil
	}
	return webrtc.RTPCodecParameters{}, webrtc.ErrUnsupportedCodec
}

func (l *localTrack) Unbind(webrtc.TrackLocalContext) error {
	l.bound.Store(nil)
	return nil
}

// write sends a packet, in RED where that was agreed.
func (b *binding) write(header *rtp.Header, payload []byte) error {
	if b.protected {
		b.wrapped = fec.AppendRED(b.wrapped[:0], header.PayloadType, payload)
		header.PayloadType, payload = b.fec.RED, b.wrapped
	}
	_, err := b.out.WriteRTP(header, payload)
	return err
}
