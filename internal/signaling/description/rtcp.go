package description

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

// Feedback is a kind of RTCP feedback, as an a=rtcp-fb line names it.
type Feedback string

// The kinds that matter to rate control.
const (
	TMMBR       Feedback = "ccm tmmbr"
	REMB        Feedback = "goog-remb"
	TransportCC Feedback = "transport-cc"
	CCFB        Feedback = "ack ccfb"
	// Undershoot is vtpeer's own.
	Undershoot Feedback = "x-undershoot"
)

// HasFeedback reports whether a kind of feedback is named for one of our codecs, and can work.
// Rate control is about the video, so the sound counts only where no video will flow.
func (s *Session) HasFeedback(kind Feedback) bool {
	flows := func(section Section) bool { return section.Sends || section.Receives }
	hasVideo := slices.ContainsFunc(s.Sections, func(section Section) bool {
		return section.Kind == webrtc.RTPCodecTypeVideo && flows(section)
	})
	return slices.ContainsFunc(s.Sections, func(section Section) bool {
		counts := flows(section) && (section.Kind == webrtc.RTPCodecTypeVideo || !hasVideo)
		return counts && section.hasFeedback(kind)
	})
}

func (s Section) hasFeedback(kind Feedback) bool {
	// Without its header extension, transport-cc has no numbers to report.
	if kind == TransportCC && s.extensions[sdp.TransportCCURI] == 0 {
		return false
	}
	return slices.Contains(s.feedback, string(kind))
}

// names returns a test for the a=rtcp-fb lines of a kind, whatever their payload type.
func names(kind Feedback) func(value string) bool {
	return func(value string) bool {
		_, named, _ := strings.Cut(value, " ")
		return named == string(kind)
	}
}

// tidyFeedback writes each a=rtcp-fb line in the one form that Pion matches, in which TMMBR
// has no smaxpr. It returns the highest smaxpr, or zero.
func tidyFeedback(media *sdp.MediaDescription) (maxPacketRate int) {
	for i, attribute := range media.Attributes {
		if attribute.Key != keyFeedback {
			continue
		}
		value := strings.Join(strings.Fields(strings.ToLower(attribute.Value)), " ")
		if rest, digits, found := strings.Cut(value, " smaxpr="); found && names(TMMBR)(rest) {
			rate, _ := strconv.ParseInt(digits, 10, 32) // too many digits give the largest value
			value, maxPacketRate = rest, max(maxPacketRate, int(rate))
		}
		media.Attributes[i].Value = value
	}
	return maxPacketRate
}

// ReducedSize reports whether RTCP need not be compound (RFC 5506). One packet serves the whole
// bundle, so that takes the word of the section that speaks for it, or of all that are in use.
func (s *Session) ReducedSize() bool {
	objects := func(section Section) bool { return section.Usable && !section.reducedSize }
	return s.tagReducedSize || !slices.ContainsFunc(s.Sections, objects)
}

// TakesReferenceTimes reports whether its author may be sent RRTR. An extended report needs
// no signalling, but an a=rtcp-xr line lists all that are wanted (RFC 3611, section 5.1).
func (s *Session) TakesReferenceTimes() bool {
	var listed, wanted bool
	for _, section := range s.Sections {
		listed, wanted = listed || section.listsReports, wanted || section.referenceTime != ""
	}
	return wanted || !listed
}

// readReferenceTime returns the mode of rcvr-rtt: "all", "sender", or nothing.
// The last line counts, so that a section's takes the place of the session's.
func readReferenceTime(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	for parameter := range strings.FieldsSeq(strings.ToLower(lines[len(lines)-1])) {
		name, _, _ := strings.Cut(parameter, ":") // the rest is a size that a DLRR for one peer never reaches
		if mode, found := strings.CutPrefix(name, "rcvr-rtt="); found && (mode == "all" || mode == "sender") {
			return mode
		}
	}
	return ""
}
