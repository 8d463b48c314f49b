package description

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

// Codecs are the media codecs that this end has, each with the a=fmtp line that it states.
type Codecs []webrtc.RTPCodecCapability

// String lists them as a=rtpmap lines do.
func (c Codecs) String() string {
	var names []string
	for _, codec := range c {
		_, name, _ := strings.Cut(codec.MimeType, "/")
		channels := ""
		if codec.Channels > 0 {
			channels = fmt.Sprint(codec.Channels)
		}
		names = append(names, rtpmap(sdp.Codec{Name: name, ClockRate: codec.ClockRate, EncodingParameters: channels}))
	}
	return strings.Join(names, ", ")
}

func rtpmap(codec sdp.Codec) string {
	return strings.TrimSuffix(fmt.Sprintf("%s/%d/%s", codec.Name, codec.ClockRate, codec.EncodingParameters), "/")
}

func (c Codecs) ofKind(kind webrtc.RTPCodecType) Codecs {
	return slices.DeleteFunc(slices.Clone(c), func(codec webrtc.RTPCodecCapability) bool {
		return !strings.HasPrefix(codec.MimeType, kind.String()+"/")
	})
}

// find matches as Pion does: the rate and the channels may be left out.
func (c Codecs) find(kind webrtc.RTPCodecType, listed sdp.Codec) (webrtc.RTPCodecCapability, bool) {
	channels, _ := strconv.ParseUint(listed.EncodingParameters, 10, 16)
	for _, codec := range c {
		sameRate := listed.ClockRate == 0 || listed.ClockRate == codec.ClockRate
		sameChannels := channels == 0 || uint16(channels) == max(1, codec.Channels)
		if strings.EqualFold(codec.MimeType, kind.String()+"/"+listed.Name) && sameRate && sameChannels {
			return codec, true
		}
	}
	return webrtc.RTPCodecCapability{}, false
}

// WithoutParameter returns the codecs with one parameter taken out of their a=fmtp lines.
func (c Codecs) WithoutParameter(name string) Codecs {
	c = slices.Clone(c)
	for i := range c {
		kept := slices.DeleteFunc(strings.Split(c[i].SDPFmtpLine, ";"), func(parameter string) bool {
			return strings.HasPrefix(parameter, name+"=")
		})
		c[i].SDPFmtpLine = strings.Join(kept, ";")
	}
	return c
}

func codecsOf(media *sdp.MediaDescription) (codecs []sdp.Codec) {
	byType := (&sdp.SessionDescription{MediaDescriptions: []*sdp.MediaDescription{media}}).GetCodecMap()
	for _, format := range media.MediaName.Formats {
		payloadType, err := strconv.ParseUint(format, 10, 8)
		if codec := byType[uint8(payloadType)]; err == nil && codec.Name != "" {
			codecs = append(codecs, codec)
			delete(byType, codec.PayloadType)
		}
	}
	return codecs
}

// dropUnnamedFormats leaves out static payload types that pion/sdp does not know, such as
// comfort noise with no a=rtpmap. Pion would refuse the whole description for one.
func dropUnnamedFormats(media *sdp.MediaDescription, named []sdp.Codec) {
	media.MediaName.Formats = nil
	for _, codec := range named {
		media.MediaName.Formats = append(media.MediaName.Formats, fmt.Sprint(codec.PayloadType))
	}
	if len(named) == 0 {
		media.MediaName.Formats = []string{"0"} // an m= line needs one
	}
}

// setParameters replaces a codec's a=fmtp line.
func setParameters(media *sdp.MediaDescription, codec sdp.Codec, parameters string) {
	prefix := fmt.Sprint(codec.PayloadType, " ")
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

// Order sorts codecs into the section's order of preference.
func (s Section) Order(codecs []webrtc.RTPCodecParameters) []webrtc.RTPCodecParameters {
	rank := func(codec webrtc.RTPCodecParameters) uint { // one that is not listed comes last
		return uint(slices.IndexFunc(s.Codecs, func(listed sdp.Codec) bool {
			return listed.PayloadType == uint8(codec.PayloadType)
		}))
	}
	slices.SortStableFunc(codecs, func(a, b webrtc.RTPCodecParameters) int { return cmp.Compare(rank(a), rank(b)) })
	return codecs
}

// Mismatches returns an error for each kind of media of which no section is usable.
func (s *Session) Mismatches() (faults []error) {
	for _, kind := range []webrtc.RTPCodecType{webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio} {
		var theirs []string
		var present, usable bool
		for _, section := range s.Sections {
			if section.Kind != kind {
				continue
			}
			present, usable = true, usable || section.Usable
			for _, codec := range section.Codecs {
				if name := rtpmap(codec); !slices.Contains(theirs, name) {
					theirs = append(theirs, name)
				}
			}
		}
		if present && !usable {
			faults = append(faults, fmt.Errorf("no common %s codec: vtpeer needs %s, and the peer has %.100q",
				kind, s.ours.ofKind(kind), strings.Join(theirs, ", ")))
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
