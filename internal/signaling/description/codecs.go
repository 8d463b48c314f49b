package description

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Codec is a media codec that this end takes.
type Codec struct {
	*codec.Codec
	// Rank says which to prefer: the lowest. Among those of one rank, the peer's order holds.
	Rank int
	// ReceiveOnly is set if what this end has to send cannot be put in it.
	ReceiveOnly bool
}

// Codecs are all that it takes.
type Codecs []Codec

// String lists them as a=rtpmap lines do.
func (c Codecs) String() string {
	var names []string
	for _, ours := range c {
		channels := ""
		if ours.Channels > 0 {
			channels = fmt.Sprint(ours.Channels)
		}
		listed := sdp.Codec{Name: ours.Name, ClockRate: ours.ClockRate, EncodingParameters: channels}
		names = append(names, rtpmap(listed))
	}
	return strings.Join(names, ", ")
}

func rtpmap(listed sdp.Codec) string {
	return strings.TrimSuffix(fmt.Sprintf("%s/%d/%s", listed.Name, listed.ClockRate, listed.EncodingParameters), "/")
}

// Of returns those of a kind.
func (c Codecs) Of(kind webrtc.RTPCodecType) Codecs {
	return slices.DeleteFunc(slices.Clone(c), func(ours Codec) bool {
		return !strings.HasPrefix(ours.MimeType, kind.String()+"/")
	})
}

// Sendable returns those that are not only received.
func (c Codecs) Sendable() Codecs {
	return slices.DeleteFunc(slices.Clone(c), func(ours Codec) bool { return ours.ReceiveOnly })
}

// WithoutParameter returns the codecs with one parameter taken out of their a=fmtp lines.
func (c Codecs) WithoutParameter(name string) Codecs {
	c = slices.Clone(c)
	for i := range c {
		kept := slices.DeleteFunc(strings.Split(c[i].Format, ";"), func(parameter string) bool {
			return strings.HasPrefix(parameter, name+"=")
		})
		c[i].Codec = new(*c[i].Codec)
		c[i].Format = strings.Join(kept, ";")
	}
	return c
}

func codecsOf(media *sdp.MediaDescription) (codecs []sdp.Codec) {
	byType := (&sdp.SessionDescription{MediaDescriptions: []*sdp.MediaDescription{media}}).GetCodecMap()
	for _, format := range media.MediaName.Formats {
		payloadType, err := strconv.ParseUint(format, 10, 8)
		if listed := byType[uint8(payloadType)]; err == nil && listed.Name != "" {
			codecs = append(codecs, listed)
			delete(byType, listed.PayloadType)
		}
	}
	return codecs
}

// setParameters replaces a codec's a=fmtp line.
func setParameters(media *sdp.MediaDescription, listed sdp.Codec, parameters string) {
	prefix := fmt.Sprint(listed.PayloadType, " ")
	isItsLine := func(value string) bool { return strings.HasPrefix(value, prefix) }
	remove(media, keyFormat, isItsLine)
	if parameters == "" {
		return
	}
	// Some parsers need the a=rtpmap to come first.
	after := slices.IndexFunc(media.Attributes, func(attribute sdp.Attribute) bool {
		return attribute.Key == "rtpmap" && isItsLine(attribute.Value)
	})
	media.Attributes = slices.Insert(media.Attributes, after+1, sdp.NewAttribute(keyFormat, prefix+parameters))
}

// Order sorts codecs into the section's order.
func (s Section) Order(codecs []webrtc.RTPCodecParameters) []webrtc.RTPCodecParameters {
	rank := func(agreed webrtc.RTPCodecParameters) uint { // one that is not listed comes last
		return uint(slices.IndexFunc(s.Codecs, func(listed sdp.Codec) bool {
			return listed.PayloadType == uint8(agreed.PayloadType)
		}))
	}
	slices.SortStableFunc(codecs, func(a, b webrtc.RTPCodecParameters) int { return cmp.Compare(rank(a), rank(b)) })
	return codecs
}

// Lists reports whether any section has a codec.
func (s *Session) Lists(c *codec.Codec) bool {
	return slices.ContainsFunc(s.Sections, func(section Section) bool {
		return slices.ContainsFunc(section.Codecs, Codec{Codec: c}.isNamed)
	})
}

// Mismatches returns an error for each kind of media of which no section is usable.
func (s *Session) Mismatches() (faults []error) {
	for _, kind := range []webrtc.RTPCodecType{webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio} {
		var theirs []string
		var present, usable, sends bool
		for _, section := range s.Sections {
			if section.Kind != kind {
				continue
			}
			present, usable = true, usable || section.Usable
			sends = sends || section.meansToSend
			for _, name := range section.names {
				if !slices.Contains(theirs, name) {
					theirs = append(theirs, name)
				}
			}
		}
		needed := s.ours.Of(kind)
		if !sends {
			needed = needed.Sendable()
		}
		if present && !usable {
			faults = append(faults, fmt.Errorf("no common %s codec: vtpeer needs %s, and the peer has %.200q",
				kind, strings.ReplaceAll(needed.String(), ", ", " or "), strings.Join(theirs, ", ")))
		}
	}
	return faults
}

// CheckUsable returns an error that wraps ErrBad if no section at all can carry media.
func (s *Session) CheckUsable() error {
	if slices.ContainsFunc(s.Sections, func(section Section) bool { return section.Usable }) {
		return nil
	}
	var reasons []string
	for _, mismatch := range s.Mismatches() {
		reasons = append(reasons, mismatch.Error())
	}
	if len(reasons) == 0 {
		return fmt.Errorf("%w: it has no audio or video section that is in use; vtpeer has %s", ErrBad, s.ours)
	}
	return fmt.Errorf("%w: %s", ErrBad, strings.Join(reasons, "; "))
}
