package call

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/sender"
)

const (
	videoKind, audioKind = webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio

	videoClockRate = 90000
	// These payload types are for repair. Each video format's RTX has the number after its own.
	redType, ulpfecType, audioREDType = 116, 118, 63
)

func ourCodecs() (codecs description.Codecs) {
	for _, entry := range slices.Concat(registry.Of(videoKind), registry.Of(audioKind)) {
		codecs = append(codecs, entry.Capability())
	}
	return codecs
}

// canCode reports whether this build can encode and decode a kind of media.
func canCode(kind webrtc.RTPCodecType) bool {
	return slices.ContainsFunc(registry.Of(kind), func(entry registry.Entry) bool { return entry.Available })
}

// UsualSources returns the default video and audio, which in a build with no cgo need no codec.
func UsualSources() (video, audio string) {
	if !canCode(videoKind) || !canCode(audioKind) {
		return Filler, None
	}
	return "pattern", "tone"
}

// checkCodecs names the first flag that a build with no cgo cannot obey.
func checkCodecs(config Config) error {
	if canCode(videoKind) && canCode(audioKind) {
		return nil
	}
	for _, video := range config.Video {
		if video != Filler && video != None {
			return fmt.Errorf("--video %s: %w; filler and none work", redact.Text(video), codec.ErrAbsent)
		}
	}
	switch {
	case config.Audio != None:
		return fmt.Errorf("--audio %s: %w; none works", redact.Text(config.Audio), codec.ErrAbsent)
	case config.Play:
		return fmt.Errorf("--play: %w", codec.ErrAbsent)
	case record.NeedsDecoding(config.Record):
		return fmt.Errorf("--record %s: %w; .webm, .ivf and .ogg work", config.Record, codec.ErrAbsent)
	}
	return nil
}

// registerMedia tells Pion of the codecs, their repair and the header extensions.
func registerMedia(engine *webrtc.MediaEngine, config Config, simulcast bool) (err error) {
	register := func(kind webrtc.RTPCodecType, payloadType uint8, format webrtc.RTPCodecCapability) {
		parameters := webrtc.RTPCodecParameters{RTPCodecCapability: format}
		parameters.PayloadType = webrtc.PayloadType(payloadType)
		err = errors.Join(err, engine.RegisterCodec(parameters, kind))
	}
	withRTX := func(payloadType uint8, format webrtc.RTPCodecCapability) {
		register(videoKind, payloadType, format)
		register(videoKind, payloadType+1, webrtc.RTPCodecCapability{
			MimeType: webrtc.MimeTypeRTX, ClockRate: format.ClockRate, SDPFmtpLine: fmt.Sprint("apt=", payloadType),
		})
	}
	for _, entry := range registry.Of(videoKind) {
		format := entry.Capability()
		format.RTCPFeedback = []webrtc.RTCPFeedback{
			{Type: "nack"}, {Type: "nack", Parameter: "pli"}, {Type: "ccm", Parameter: "fir"},
		}
		withRTX(entry.PayloadType, format)
	}
	// Pion binds a simulcast layer by its first packet's codec, and RED has no feedback of its own.
	if !simulcast {
		withRTX(redType, webrtc.RTPCodecCapability{MimeType: fec.MimeTypeRED, ClockRate: videoClockRate})
		ulpfec := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeUlpFEC, ClockRate: videoClockRate}
		register(videoKind, ulpfecType, ulpfec)
	}
	for _, entry := range registry.Of(audioKind) {
		register(audioKind, entry.PayloadType, entry.Capability())
	}
	// It comes last, so that a browser takes it but does not send it all the time.
	register(audioKind, audioREDType, audioRED(registry.Of(audioKind)[0]))
	return errors.Join(err, registerExtensions(engine, config, simulcast))
}

// audioRED returns the format in which a codec's packets carry copies of earlier ones.
func audioRED(entry registry.Entry) webrtc.RTPCodecCapability {
	format := entry.Capability()
	format.MimeType, format.SDPFmtpLine = fec.MimeTypeAudioRED, fmt.Sprint(entry.PayloadType, "/", entry.PayloadType)
	return format
}

func registerExtensions(engine *webrtc.MediaEngine, config Config, simulcast bool) (err error) {
	register := func(kind webrtc.RTPCodecType, uris ...string) {
		for _, uri := range uris {
			err = errors.Join(err, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, kind))
		}
	}
	register(audioKind, sdp.ABSSendTimeURI, sdp.SDESMidURI)
	register(videoKind, sdp.ABSSendTimeURI, sdp.SDESMidURI, wire.PlayoutDelayURI, sender.FastJoinURI)
	if canCode(videoKind) {
		register(videoKind, sender.LatticeURI)
	}
	// Without the extension a sender turns its pictures itself, which a recording of its frames needs.
	if config.Record == "" {
		register(videoKind, wire.OrientationURI)
	}
	if simulcast {
		register(videoKind, sdp.SDESRTPStreamIDURI, sdp.SDESRepairRTPStreamIDURI)
	} else { // layers would share one numbering of frames, in which each has gaps
		register(videoKind, sender.DependencyDescriptorURI)
	}
	return err
}
