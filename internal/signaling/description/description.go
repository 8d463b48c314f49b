// Package description reads the peer's SDP, and completes our own where Pion
// leaves something out. docs/sdp.md says what is negotiated and obeyed.
package description

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

// ErrBad marks a fault in a description.
var ErrBad = errors.New("bad SDP")

// MaxSections bounds the tracks, and so the decoders, that one call can open.
const MaxSections = 16

// Session is what an offer or an answer says. It does not change.
type Session struct {
	// Sections are those for audio and video that were not rejected.
	Sections []Section
	// Bandwidth is for all sections together.
	Bandwidth Bandwidth
	// MaxPacketRate is TMMBR's smaxpr (RFC 5104), or zero.
	MaxPacketRate int
	ICE           sdpfrag.Fragment
	Bundled       bool

	ours         Codecs
	fingerprints []string
	// tagReducedSize is set if the section that speaks for the whole bundle has a=rtcp-rsize.
	tagReducedSize bool
	forPion        string
}

// Section is an m= line and its attributes.
type Section struct {
	Kind webrtc.RTPCodecType
	Mid  string
	// Codecs are all that it lists. Ours are in the order in which to prefer them.
	Codecs []sdp.Codec
	// Usable is set if one of them is ours, and can go the way that is asked for.
	Usable bool
	// Sends and Receives are what its author will do. Both are false if it is not usable.
	Sends, Receives bool
	// Unserved is set if it would receive, but in no codec that this end can send.
	Unserved  bool
	Bandwidth Bandwidth
	Simulcast bool

	// names are its codecs' for a message, and meansToSend is its own word.
	names       []string
	meansToSend bool

	extensions map[string]int
	// feedback holds the a=rtcp-fb values of our codecs.
	feedback    []string
	reducedSize bool
	// listsReports is set if it has an a=rtcp-xr, and referenceTime is the mode of rcvr-rtt in that.
	listsReports  bool
	referenceTime string
}

// Parse reads a description, for an end that has some codecs. Its errors wrap ErrBad.
func Parse(text string, ours Codecs) (*Session, error) { return ParseUpTo(text, ours, MaxSections) }

// ParseUpTo is Parse with another limit on sections.
func ParseUpTo(text string, ours Codecs, maxSections int) (*Session, error) {
	parsed, err := unmarshal(text)
	if err != nil {
		return nil, err
	}
	if count := len(parsed.MediaDescriptions); count > maxSections {
		return nil, fmt.Errorf("%w: it has %d media sections, and the limit is %d", ErrBad, count, maxSections)
	}
	s := &Session{ours: ours, Bandwidth: readBandwidth(parsed.Bandwidth)}
	s.ICE, err = sdpfrag.Of(parsed)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBad, err)
	}
	s.Bundled = slices.ContainsFunc(values(parsed.Attributes, sdp.AttrKeyGroup), func(group string) bool {
		return strings.HasPrefix(group, "BUNDLE")
	})
	s.fingerprints = values(parsed.Attributes, keyFingerprint)
	for _, media := range parsed.MediaDescriptions {
		s.read(media, parsed.Attributes)
	}
	s.forPion, err = marshal(parsed)
	return s, err
}

// Sends reports whether a description has a section in which its author sends. One that cannot be read has none.
func Sends(text string) bool {
	parsed, err := unmarshal(text)
	return err == nil && slices.ContainsFunc(parsed.MediaDescriptions, func(media *sdp.MediaDescription) bool {
		sends, _ := direction(media, parsed.Attributes)
		return sends && carriesMedia(media)
	})
}

// read takes in a section, and leaves it as Pion needs it.
func (s *Session) read(media *sdp.MediaDescription, session []sdp.Attribute) {
	s.fingerprints = append(s.fingerprints, values(media.Attributes, keyFingerprint)...)
	if midOf(media) == s.ICE.Mid {
		s.tagReducedSize = has(media, sdp.AttrKeyRTCPRsize)
	}
	if !carriesMedia(media) {
		return
	}
	s.MaxPacketRate = max(s.MaxPacketRate, tidyFeedback(media))
	section := s.newSection(media, session)
	sends, receives := direction(media, session)
	formats := s.ours.formatsOf(media)
	section.takeFormats(formats, sends, receives)
	listForPion(media, prefer(formats))

	section.Sends = sends && section.Usable
	hasBandwidth := !section.Bandwidth.IsZero() && !s.Bandwidth.IsZero()
	section.Receives = receives && section.Usable && !section.Unserved && hasBandwidth
	if section.Sends != sends || section.Receives != receives {
		setDirection(media, section.Sends, section.Receives)
	}
	s.Sections = append(s.Sections, section)
}

func (s *Session) newSection(media *sdp.MediaDescription, session []sdp.Attribute) Section {
	reports := values(slices.Concat(session, media.Attributes), keyReports)
	return Section{
		Kind:          webrtc.NewRTPCodecType(media.MediaName.Media),
		Mid:           midOf(media),
		Bandwidth:     readBandwidth(media.Bandwidth),
		Simulcast:     has(media, "rid"),
		extensions:    readExtensions(media),
		reducedSize:   has(media, sdp.AttrKeyRTCPRsize),
		listsReports:  len(reports) > 0,
		referenceTime: readReferenceTime(reports),
	}
}

func (s *Section) takeFormats(formats []format, sends, receives bool) {
	var common, sendable bool
	for _, f := range prefer(formats) {
		s.Codecs = append(s.Codecs, f.Codec)
		if f.isOurs() {
			common, sendable = true, sendable || f.fit > 0 && !f.ours.ReceiveOnly
			s.feedback = append(s.feedback, f.RTCPFeedback...)
		}
	}
	for _, f := range formats {
		name := rtpmap(f.Codec)
		if f.refused || f.isOurs() && f.fit == 0 {
			name += " with " + f.Fmtp
		}
		s.names = append(s.names, name)
	}
	s.meansToSend, s.Unserved = sends, common && receives && !sendable
	s.Usable = common && (sends || !s.Unserved)
}

func unmarshal(text string) (*sdp.SessionDescription, error) {
	// Editors and shells add a byte-order mark, and drop the last line's end.
	text = strings.TrimSpace(strings.TrimPrefix(text, "\uFEFF"))
	if !strings.HasPrefix(text, "v=0") {
		return nil, fmt.Errorf("%w: it must begin with v=0, not %.20q", ErrBad, text)
	}
	var parsed sdp.SessionDescription
	if err := parsed.UnmarshalString(withoutVoidBandwidths(text + "\r\n")); err != nil {
		return nil, fmt.Errorf("%w: %.200q", ErrBad, err.Error())
	}
	return &parsed, nil
}

func marshal(parsed *sdp.SessionDescription) (string, error) {
	text, err := parsed.Marshal()
	return string(text), err
}

// Section returns the section that has a MID. One that is missing or rejected is not usable.
func (s *Session) Section(mid string) Section {
	for _, section := range s.Sections {
		if section.Mid == mid {
			return section
		}
	}
	return Section{Bandwidth: noLimit}
}

// Wants returns how many tracks of a kind its author will take.
func (s *Session) Wants(kind webrtc.RTPCodecType) (count int) {
	for _, section := range s.Sections {
		if section.Kind == kind && section.Receives {
			count++
		}
	}
	return count
}

// HasSimulcast reports whether any section has layers.
func (s *Session) HasSimulcast() bool {
	return slices.ContainsFunc(s.Sections, func(section Section) bool { return section.Simulcast })
}

// ExtensionID returns the ID of an RTP header extension in the first usable section that has it, or zero.
func (s *Session) ExtensionID(uri string) int {
	for _, section := range s.Sections {
		if id := section.extensions[uri]; id != 0 && section.Usable {
			return id
		}
	}
	return 0
}

// ForPion returns the description in the form in which Pion negotiates it rightly.
func (s *Session) ForPion() string { return s.forPion }
