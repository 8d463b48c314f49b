package sender

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

// localTrack is a webrtc.TrackLocal for one connection. Pion's own cannot send in RED, or choose among codecs.
type localTrack struct {
	id, rid string
	codecs  choice
	// bound has a binding for each format that can be sent, with FEC and then without.
	// Pion settles those for all sections of a kind together.
	bound atomic.Pointer[[]binding]
}

// binding is what Pion settled for a track in one format.
type binding struct {
	out         webrtc.TrackLocalWriter
	codec       registry.Entry
	payloadType uint8
	// fit says how well our stream suits the format's profile and mode.
	fit int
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
func (l *localTrack) RID() string               { return l.rid }
func (*localTrack) StreamID() string            { return "vtpeer" }
func (l *localTrack) Kind() webrtc.RTPCodecType { return l.codecs.list[0].Kind() }

func (l *localTrack) Bind(track webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	var formats []binding
	byType := map[uint8]webrtc.RTPCodecParameters{}
	for _, agreed := range track.CodecParameters() {
		entry, _ := registry.ByMimeType(agreed.MimeType)
		if !slices.Contains(l.codecs.list, entry) {
			continue
		}
		b := newBinding(track, entry, agreed)
		if b.fit == 0 {
			continue
		}
		if protected, ok := b.inRED(track); ok {
			formats = append(formats, protected)
		}
		formats, byType[b.payloadType] = append(formats, b), agreed
	}
	if len(formats) == 0 {
		return webrtc.RTPCodecParameters{}, fmt.Errorf("%w: the track needs %s",
			webrtc.ErrUnsupportedCodec, strings.Join(l.codecs.list.Names(), " or "))
	}
	l.bound.Store(&formats)
	best := l.codecs.best(formats)
	agreed := byType[best.payloadType]
	agreed.PayloadType = best.outerType() // by which Pion picks that of retransmissions
	return agreed, nil
}

func (l *localTrack) Unbind(webrtc.TrackLocalContext) error {
	l.bound.Store(nil)
	return nil
}

func newBinding(track webrtc.TrackLocalContext, entry registry.Entry, agreed webrtc.RTPCodecParameters) binding {
	b := binding{
		out: track.WriteStream(), codec: entry, payloadType: uint8(agreed.PayloadType), extensions: map[string]uint8{},
		nack: slices.Contains(agreed.RTCPFeedback, webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBNACK}),
		fit:  entry.Fit(codec.ParseParameters(agreed.SDPFmtpLine)),
	}
	for _, extension := range track.HeaderExtensions() {
		b.extensions[extension.URI] = uint8(extension.ID)
	}
	b.fec, _ = fec.Negotiated(track.CodecParameters())
	b.rtx = findRTX(track, b.outerType())
	return b
}

// inRED returns the same format with FEC, if that was agreed and a receiver can tell a lost parity from a lost frame.
func (b *binding) inRED(track webrtc.TrackLocalContext) (protected binding, ok bool) {
	protected = *b
	protected.protected = b.fec.RED != 0 && b.fec.ULPFEC != 0
	protected.rtx = findRTX(track, protected.outerType())
	numbered := payload.HasPictureIDs(b.codec.Payload) || b.extensions[DependencyDescriptorURI] != 0
	return protected, protected.protected && numbered
}

// outerType returns the payload type in the packets' headers.
func (b *binding) outerType() webrtc.PayloadType {
	if b.protected {
		return webrtc.PayloadType(b.fec.RED)
	}
	return webrtc.PayloadType(b.payloadType)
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
