package call

import (
	"slices"
	"strings"

	"github.com/pion/interceptor"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/feedback"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// feedbackKinds are the kinds of per-packet feedback, and of repair, to negotiate.
type feedbackKinds struct {
	transportCC, ccfb bool
	// sendingOnly keeps transport-cc to the media sections in which this end only sends.
	sendingOnly bool
	// noFEC declines RED and ULPFEC.
	noFEC bool
}

// chooseFeedback decides what to agree to in an answer. A browser that gets
// per-packet feedback runs its own congestion control beneath our limit, and is
// slow to fill a link again; without it, it follows the limit closely. Our own
// video needs the feedback, though, and a media section has it both ways or neither.
func chooseFeedback(config Config, offer description) feedbackKinds {
	// Pion binds a simulcast layer by its first packet's codec, and RED has no feedback of its own.
	none := feedbackKinds{noFEC: strings.Contains(offer.text, "a=simulcast:")}
	if !config.Mode.SendsFeedback() {
		return none
	}
	// One kind is enough, and transport-cc has the finer clock.
	kinds := feedbackKinds{transportCC: offer.hasFeedback("transport-cc"), noFEC: none.noFEC}
	kinds.ccfb = !kinds.transportCC
	steered := config.Mode.SendsLimits() && !offer.hasFeedback(wire.Undershoot.Type) &&
		(offer.hasFeedback(wire.REMB.Type) || offer.hasFeedback("ccm tmmbr"))
	sendsVideo := offer.wants("video") > 0 && config.VideoTracks() > 0
	if steered && !sendsVideo {
		return none
	}
	kinds.sendingOnly = steered && kinds.transportCC && !slices.ContainsFunc(offer.sections, func(s section) bool { return s.sends && s.receives })
	return kinds
}

// withoutFeedbackWhereReceiving edits an answer, since Pion negotiates by kind and not by section.
func withoutFeedbackWhereReceiving(answer string) string {
	sections := strings.SplitAfter(answer, "\r\nm=")
	for i, text := range sections {
		if strings.Contains(text, "\r\na=recvonly\r\n") {
			sections[i] = strings.Join(slices.DeleteFunc(slices.Collect(strings.Lines(text)), func(line string) bool {
				return strings.Contains(line, sdp.TransportCCURI) || strings.Contains(line, " "+webrtc.TypeRTCPFBTransportCC)
			}), "")
		}
	}
	return strings.Join(sections, "")
}

func addFeedback(engine *webrtc.MediaEngine, registry *interceptor.Registry, kinds feedbackKinds) error {
	registry.Add(feedback.Factory{})
	if kinds.ccfb {
		feedback.RegisterCCFB(engine)
	}
	if kinds.transportCC {
		return feedback.RegisterTransportCC(engine)
	}
	return nil
}
