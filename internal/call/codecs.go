package call

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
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

// named returns the codecs of a kind that a list names, or all of them if it names none.
func named(list registry.List, kind webrtc.RTPCodecType) registry.List {
	if some := list.Of(kind); len(some) > 0 {
		return some
	}
	return registry.Of(kind)
}

// codecs returns those that the call takes. Unless some were named, the peer's
// order holds among those that have as few drawbacks.
func (c Config) codecs() (codecs description.Codecs) {
	for _, kind := range []webrtc.RTPCodecType{videoKind, audioKind} {
		ranked := len(c.Codecs.Of(kind)) > 0 || kind == videoKind && c.Lattice.Shape != ""
		for i, entry := range named(c.Codecs, kind) {
			ours := description.Codec{Codec: entry.Codec, Rank: c.drawbacks(entry), ReceiveOnly: !c.canSend(entry)}
			if ranked {
				ours.Rank = i
			}
			if c.Member != nil { // a publisher should use what the others take
				ours.Rank += c.Member.Refusers(entry) * len(registry.Of(kind))
			}
			codecs = append(codecs, ours)
		}
	}
	if c.SendOnly {
		return codecs.Sendable()
	}
	return codecs
}

// drawbacks counts the reasons to have a peer send another codec: it would not be decoded, or not go in the
// file that was asked for. G.711 takes twice the rate of Opus, so only an echo prefers it for being decoded.
func (c Config) drawbacks(entry registry.Entry) (count int) {
	if !entry.Available && !c.NoDecode && (entry.Video != nil || c.Audio == Echo) {
		count++
	}
	if !record.Suits(c.Record, entry.Codec) {
		count++
	}
	return count
}

// canSend reports whether all that the call sends of a codec's kind can go in that codec.
func (c Config) canSend(entry registry.Entry) bool {
	switch {
	case c.Channel != nil:
		return entry.Codec == vp8.Codec || entry.Audio != nil && entry.Available
	case entry.Audio != nil:
		return entry.Available || c.Audio == None
	case c.Clips.has(entry):
		return true
	case len(c.Clips) > 0 && !slices.ContainsFunc(c.Video, func(name string) bool { return !IsCopy(name) }):
		return false
	default:
		return entry.Available || !slices.ContainsFunc(c.Video, needsEncoder)
	}
}

// VideoCodecs names those in which the call could send its video, best first.
func (c Config) VideoCodecs() []string {
	return each(c.codecs().Of(videoKind).Sendable(), func(ours description.Codec) string { return ours.Name })
}

func needsEncoder(video string) bool { return video != Filler && video != None && !IsCopy(video) }

// canCode reports whether this build can encode and decode a kind of media, in a codec that the list allows.
func canCode(list registry.List, kind webrtc.RTPCodecType) bool {
	return len(named(list, kind).Available()) > 0
}

// UsualSources returns the default video and audio for some codecs, or for all.
// Where this build cannot encode them, the sources are those that need no encoder.
func UsualSources(codecs ...registry.Entry) (video, audio string) {
	video, audio = "pattern", "tone"
	if !canCode(codecs, videoKind) {
		video = Filler
	}
	// G.711 takes twice the rate of Opus, so it does not stand in unasked.
	if !named(codecs, audioKind)[0].Available {
		audio = None
	}
	return video, audio
}

// checkCodecs names the first flag that needs a codec which this build lacks.
func checkCodecs(config Config) error {
	video, audio := whyAbsent(config.Codecs, videoKind), whyAbsent(config.Codecs, audioKind)
	coded := slices.IndexFunc(config.Video, needsEncoder)
	recordsSound := strings.EqualFold(filepath.Ext(config.Record), ".wav")
	switch {
	case video != nil && coded >= 0:
		return fmt.Errorf("--video %s: %w; filler and none work", redact.Text(config.Video[coded]), video)
	case audio != nil && config.Audio != None:
		return fmt.Errorf("--audio %s: %w; none works", redact.Text(config.Audio), audio)
	case video != nil && config.Play:
		return fmt.Errorf("--play: %w", video)
	case recordsSound && !named(config.Codecs, audioKind)[0].Available:
		return fmt.Errorf("--record %s: %w; .mkv works", config.Record, codec.ErrAbsent)
	case !recordsSound && video != nil && record.NeedsDecoding(config.Record):
		return fmt.Errorf("--record %s: %w; .mkv works", config.Record, video)
	}
	return config.CheckNoDecode()
}

// CheckNoDecode refuses it beside anything that needs pictures or samples.
func (c Config) CheckNoDecode() error {
	echoes := c.Audio == Echo || slices.Contains(c.Video, Echo)
	if c.NoDecode && (c.Play || echoes || record.NeedsDecoding(c.Record)) {
		return errors.New("--no-decode does not go with --play, echo, or a recording to .y4m or .wav")
	}
	return nil
}

// whyAbsent returns nil if canCode.
func whyAbsent(list registry.List, kind webrtc.RTPCodecType) error {
	switch first := named(list, kind)[0]; {
	case canCode(list, kind):
		return nil
	case !canCode(nil, videoKind):
		return codec.ErrAbsent
	case first.Needs == "":
		return fmt.Errorf("vtpeer can carry %s, but has no encoder or decoder for it", first.Name)
	default:
		return fmt.Errorf("%s needs %s, and vtpeer was built without that", first.Name, first.Needs)
	}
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
	codecs := config.codecs()
	for _, ours := range codecs.Of(videoKind) {
		format := registry.Entry{Codec: ours.Codec}.Capability()
		format.RTCPFeedback = []webrtc.RTCPFeedback{
			{Type: "nack"}, {Type: "nack", Parameter: "pli"}, {Type: "ccm", Parameter: "fir"},
		}
		for _, variant := range ours.Offered() {
			format.SDPFmtpLine = variant.Format
			withRTX(variant.PayloadType, format)
		}
	}
	// Pion binds a simulcast layer by its first packet's codec, and RED has no feedback of its own.
	// A room passes no parities on, since they cover one leg's headers.
	if !simulcast && config.Member == nil {
		withRTX(redType, webrtc.RTPCodecCapability{MimeType: fec.MimeTypeRED, ClockRate: videoClockRate})
		ulpfec := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeUlpFEC, ClockRate: videoClockRate}
		register(videoKind, ulpfecType, ulpfec)
	}
	for _, ours := range codecs.Of(audioKind) {
		register(audioKind, ours.PayloadType, registry.Entry{Codec: ours.Codec}.Capability())
	}
	// It comes last, so that a browser takes it but does not send it all the time.
	if best := registry.Of(audioKind)[0]; named(config.Codecs, audioKind)[0] == best {
		register(audioKind, audioREDType, audioRED(best))
	}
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
	register(videoKind, sdp.ABSSendTimeURI, sdp.SDESMidURI)
	if simulcast || config.Simulcast > 1 {
		register(videoKind, sdp.SDESRTPStreamIDURI, sdp.SDESRepairRTPStreamIDURI)
	}
	if config.Member != nil {
		return err // the rest describe frames, and a viewer that comes later may not know them
	}
	register(videoKind, wire.PlayoutDelayURI, sender.FastJoinURI, sender.SendAheadURI)
	if vp8.Codec.Available && (!config.NoDecode || config.Lattice.Shape != "") {
		register(videoKind, sender.LatticeURI, sender.FastJoin2URI)
	}
	// Without the extension a sender turns its pictures itself, which a recording of its frames needs.
	if config.Record == "" {
		register(videoKind, wire.OrientationURI)
	}
	if !simulcast { // a browser's layers would share one numbering of frames, in which each has gaps
		register(videoKind, sender.DependencyDescriptorURI)
	}
	return err
}
