package sender

import (
	"strings"
	"sync/atomic"

	"github.com/pion/webrtc/v4"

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
	// hasRTX is set if its retransmissions have an SSRC of their own.
	hasRTX bool
	// extensions has the ID of each header extension.
	extensions map[string]uint8
}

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
			b := newBinding(track, entry, uint8(agreed.PayloadType))
			l.bound.Store(b)
			if b.protected {
				// Pion picks the payload type of retransmissions by this one.
				agreed.PayloadType = webrtc.PayloadType(b.fec.RED)
			}
			return agreed, nil
		}
	}
	return webrtc.RTPCodecParameters{}, webrtc.ErrUnsupportedCodec
}

func (l *localTrack) Unbind(webrtc.TrackLocalContext) error {
	l.bound.Store(nil)
	return nil
}

func newBinding(track webrtc.TrackLocalContext, entry registry.Entry, payloadType uint8) *binding {
	b := &binding{
		out: track.WriteStream(), codec: entry, payloadType: payloadType,
		hasRTX: track.SSRCRetransmission() != 0, extensions: map[string]uint8{},
	}
	b.fec, b.protected = fec.Negotiated(track.CodecParameters())
	for _, extension := range track.HeaderExtensions() {
		b.extensions[extension.URI] = uint8(extension.ID)
	}
	return b
}
