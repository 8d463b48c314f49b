package call

import (
	"slices"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/feedback"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
)

// feedbackKinds are the kinds of per-packet feedback to negotiate.
type feedbackKinds struct {
	transportCC, ccfb bool
	// sendingOnly keeps transport-cc to the media sections in which this end only sends.
	sendingOnly bool
}

// chooseFeedback decides what to offer, or what to agree to in an answer. A browser
// that gets per-packet feedback runs its own congestion control beneath our limit, and is
// slow to fill a link again; without it, it follows the limit closely. Our own
// video needs the feedback, though, and a media section has it both ways or neither.
func chooseFeedback(config Config, offer *description.Session) feedbackKinds {
	if !config.Mode.SendsFeedback() {
		return feedbackKinds{}
	}
	if offer == nil {
		return feedbackKinds{transportCC: true, ccfb: true}
	}
	takesLimits := offer.HasFeedback(description.REMB) || offer.HasFeedback(description.TMMBR)
	steered := config.Mode.SendsLimits() && takesLimits && !offer.HasFeedback(description.Undershoot)
	sendsVideo := offer.Wants(videoKind) > 0 && (config.VideoTracks() > 0 || config.Member != nil)
	if steered && !sendsVideo {
		return feedbackKinds{}
	}
	// One kind is enough, and transport-cc has the finer clock.
	if !offer.HasFeedback(description.TransportCC) {
		return feedbackKinds{ccfb: true}
	}
	twoWay := slices.ContainsFunc(offer.Sections, func(s description.Section) bool { return s.Sends && s.Receives })
	return feedbackKinds{transportCC: true, sendingOnly: steered && !twoWay}
}

func (k feedbackKinds) register(engine *webrtc.MediaEngine, registry *interceptor.Registry) error {
	registry.Add(feedback.Factory{})
	if k.ccfb {
		feedback.RegisterCCFB(engine)
	}
	if k.transportCC {
		return feedback.RegisterTransportCC(engine)
	}
	return nil
}
