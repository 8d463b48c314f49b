package sender

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
)

// localTrack is a webrtc.TrackLocal for one connection. Pion's own cannot send in RED, or choose among codecs.
type localTrack struct {
	id string
	// codecs are those that it can send, best first.
	codecs []registry.Entry
	bound  atomic.Pointer[binding]
}

// binding is what Pion settled for a track.
type binding struct {
	out         webrtc.TrackLocalWriter
	codec       registry.Entry
	payloadType uint8
	// protected is set if the track goes in RED, with room for parities.
	protected bool
	fec       fec.PayloadTypes
	// nack is set if the peer may ask for packets again. They go in rtx, if that was agreed.
	nack bool
	rtx  rtxStream
	// extensions has the ID of each header extension.
	extensions map[string]uint8
}

type rtxStream struct {
	ssrc        uint32
	payloadType uint8
}

func (b *binding) hasRTX() bool { return b.rtx.ssrc != 0 }

func (l *localTrack) ID() string                { return l.id }
func (*localTrack) RID() string                 { return "" }
func (*localTrack) StreamID() string            { return "vtpeer" }
func (l *localTrack) Kind() webrtc.RTPCodecType { return l.codecs[0].Kind() }

func (l *localTrack) Bind(track webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	for _, entry := range l.codecs {
		for _, agreed := range track.CodecParameters() {
			if !strings.EqualFold(agreed.MimeType, entry.MimeType) {
				continue
			}
			b := newBinding(track, entry, agreed)
			if b.protected {
				// Pion picks the payload type of retransmissions by this one.
				agreed.PayloadType = webrtc.PayloadType(b.fec.RED)
			}
			b.rtx = findRTX(track, agreed.PayloadType)
			l.bound.Store(b)
			return agreed, nil
		}
	}
	return webrtc.RTPCodecParameters{}, webrtc.ErrUnsupportedCodec
}

func (l *localTrack) Unbind(webrtc.TrackLocalContext) error {
	l.bound.Store(nil)
	return nil
}

func newBinding(track webrtc.TrackLocalContext, entry registry.Entry, agreed webrtc.RTPCodecParameters) *binding {
	b := &binding{
		out: track.WriteStream(), codec: entry, payloadType: uint8(agreed.PayloadType), extensions: map[string]uint8{},
		nack: slices.Contains(agreed.RTCPFeedback, webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK}),
	}
	b.fec, b.protected = fec.Negotiated(track.CodecParameters())
	for _, extension := range track.HeaderExtensions() {
		b.extensions[extension.URI] = uint8(extension.ID)
	}
	return b
}

// findRTX returns the stream that repeats packets of a payload type, or the zero value.
func findRTX(track webrtc.TrackLocalContext, original webrtc.PayloadType) rtxStream {
	for _, agreed := range track.CodecParameters() {
		repeats := codec.ParseParameters(agreed.SDPFmtpLine).Number("apt")
		if strings.EqualFold(agreed.MimeType, webrtc.MimeTypeRTX) && repeats == int(original) {
			return rtxStream{uint32(track.SSRCRetransmission()), uint8(agreed.PayloadType)}
		}
	}
	return rtxStream{}
}
