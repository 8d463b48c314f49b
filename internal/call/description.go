package call

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

// ErrDescription marks a fault in the peer's SDP.
var ErrDescription = errors.New("bad SDP")

const (
	// maxSections bounds the tracks, and so the decoders, that one call can open.
	maxSections = 16
	// MaxVideos leaves one of them for sound.
	MaxVideos = maxSections - 1
)

// wantedCodec is the one codec of each kind that vtpeer has.
var wantedCodec = map[string]string{"video": "VP8/90000", "audio": "opus/48000/2"}

// description is what matters here of the peer's SDP.
type description struct {
	sections  []section
	text      string
	ice       sdpfrag.Fragment
	simulcast bool
}

// section is an audio or video m= line that was not rejected.
type section struct {
	kind, mid       string
	codecs          []string
	sends, receives bool
}

func (s section) playable() bool {
	// The rate and the channels may be left out.
	return slices.ContainsFunc(s.codecs, func(codec string) bool {
		return strings.HasPrefix(strings.ToLower(wantedCodec[s.kind])+"/", strings.ToLower(codec)+"/")
	})
}

func parseDescription(text string) (description, error) {
	// Editors and shells add a byte-order mark, and drop the last line's end.
	text = strings.TrimSpace(strings.TrimPrefix(text, "\uFEFF")) + "\r\n"
	if !strings.HasPrefix(text, "v=0") {
		return description{}, fmt.Errorf("%w: it must begin with v=0, not %.20q", ErrDescription, strings.TrimSpace(text))
	}
	var parsed sdp.SessionDescription
	if err := parsed.UnmarshalString(text); err != nil {
		return description{}, fmt.Errorf("%w: %.200q", ErrDescription, err.Error())
	}
	if len(parsed.MediaDescriptions) > maxSections {
		return description{}, fmt.Errorf("%w: it has %d media sections, and the limit is %d", ErrDescription, len(parsed.MediaDescriptions), maxSections)
	}
	ice, err := sdpfrag.Parse(text)
	if err != nil {
		return description{}, fmt.Errorf("%w: %w", ErrDescription, err)
	}
	d := description{text: text, ice: ice}
	for _, media := range parsed.MediaDescriptions {
		_, layered := media.Attribute("rid")
		d.simulcast = d.simulcast || layered
		_, bundled := media.Attribute("bundle-only")
		if wantedCodec[media.MediaName.Media] != "" && (media.MediaName.Port.Value != 0 || bundled) {
			d.sections = append(d.sections, parseSection(media, parsed.Attributes))
		}
	}
	return d, nil
}

func parseSection(media *sdp.MediaDescription, session []sdp.Attribute) section {
	s := section{kind: media.MediaName.Media, sends: true, receives: true}
	for _, attribute := range slices.Concat(session, media.Attributes) {
		switch key := attribute.Key; key {
		case "mid":
			s.mid = attribute.Value
		case "sendrecv", "sendonly", "recvonly", "inactive":
			s.sends, s.receives = strings.Contains(key, "send"), strings.Contains(key, "recv")
		case "rtpmap":
			payloadType, codec, _ := strings.Cut(attribute.Value, " ")
			if slices.Contains(media.MediaName.Formats, payloadType) && !slices.Contains(s.codecs, codec) {
				s.codecs = append(s.codecs, codec)
			}
		}
	}
	return s
}

// checkCodecs refuses the whole of a description if a kind of media in it cannot be played, as RFC 9725 asks.
func (d description) checkCodecs() error {
	if len(d.sections) == 0 {
		return fmt.Errorf("%w: it has no audio or video section that is in use; vtpeer needs VP8 or Opus", ErrDescription)
	}
	for _, s := range d.sections {
		if d.count(s.kind, section.playable) == 0 {
			return fmt.Errorf("%w: no common %s codec: vtpeer needs %s, and the peer has %.100q",
				ErrDescription, s.kind, wantedCodec[s.kind], strings.Join(s.codecs, ", "))
		}
	}
	return nil
}

func (d description) count(kind string, matches func(section) bool) (count int) {
	for _, s := range d.sections {
		if s.kind == kind && matches(s) {
			count++
		}
	}
	return count
}

// wants returns how many tracks of a kind the peer will take.
func (d description) wants(kind string) int {
	return d.count(kind, func(s section) bool { return s.receives && s.playable() })
}

// takes reports whether the peer will take the track of a media section.
func (d description) takes(mid string) bool {
	return slices.ContainsFunc(d.sections, func(s section) bool { return s.mid == mid && s.receives && s.playable() })
}

// uses reports whether a media section can carry anything.
func (d description) uses(mid string) bool {
	return slices.ContainsFunc(d.sections, func(s section) bool { return s.mid == mid && s.playable() })
}

// hasFeedback reports whether any a=rtcp-fb line names a kind of feedback.
func (d description) hasFeedback(kind string) bool {
	for line := range strings.Lines(d.text) {
		if _, named, _ := strings.Cut(line, " "); strings.HasPrefix(line, "a=rtcp-fb:") && strings.HasPrefix(named, kind) {
			return true
		}
	}
	return false
}
