package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// steering is the undershoot that a receiver asks of a sender that has none of its own.
type steering struct {
	rate  bitrate.Rate
	until time.Duration
}

const (
	// decongestTime is the published time in which to clear a backlog.
	decongestTime = time.Second
	// steeringTime can be shorter, because the backlog is measured again as it drains.
	steeringTime = 400 * time.Millisecond
)

func (s *steering) begin(now time.Duration, plan undershoot) {
	s.rate, s.until = plan.rate, now+plan.length
}

// follow plans afresh from the measured queue.
func (s *steering) follow(now, rtt time.Duration, e *estimator, floor bitrate.Rate) {
	// An encoder makes up for its own large frame.
	if !e.congested() || !e.episode.deep && e.arrivals.ownStanding() > e.queue*2/3 && e.rate >= e.episode.rate.Times(0.9) {
		s.until = 0
		return
	}
	// Packets that are already on their way will add to the queue, or take from it.
	f := e.episode.flow
	// One large frame may leave above the limit, but those after it will not.
	trend := clamp(float64((min(f.sent, e.episode.rate)-f.received)/max(f.received, leastRate)), -1, 4)
	if excess := e.queue + scale(rtt+e.queue, trend); excess > 0 {
		s.begin(now, decongest(e.rate, floor, excess, steeringTime))
	} else {
		s.until = 0
	}
}

func (s *steering) limit(now time.Duration, sustainable bitrate.Rate, reason Reason) (bitrate.Rate, Reason) {
	if now < s.until && s.rate < sustainable {
		return s.rate, ReasonUndershoot
	}
	return sustainable, reason
}

// outageSilence is how long nothing may arrive before the link is taken to be down.
// A sender that has only slowed to a frame now and then must not look like that.
func outageSilence(a *arrivals) time.Duration {
	gap := a.span() / time.Duration(a.log.Len())
	return max(200*time.Millisecond, 8*gap)
}
