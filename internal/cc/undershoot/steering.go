package undershoot

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Steering is the undershoot that a receiver asks of a sender that has none of its own. The zero value asks none.
type Steering struct {
	plan  Plan
	rate  bitrate.Rate
	until time.Duration
}

// Plan follows the published method, for frames that are late by excess.
func (s *Steering) Plan(now time.Duration, l Limits, excess time.Duration) {
	s.decongest(now, l, excess, tuning.DecongestTime)
}

// Follow plans afresh from a standing queue. l.Before is the estimate before that queue.
func (s *Steering) Follow(now, rtt time.Duration, l Limits, o *measure.Observation) {
	// Packets that are already on their way will add to the queue, or take from it.
	// One large frame may leave above the limit, but those after it will not.
	const steepest = 4
	sent, received := min(o.Queued.Sent, l.Before), o.Queued.Received
	trend := filter.Clamp(float64((sent-received)/max(received, tuning.LeastRate)), -1, steepest)
	s.Stop()
	if excess := o.Queue + filter.Scale(rtt+o.Queue, trend); excess > 0 {
		s.decongest(now, l, excess, tuning.SteeringTime)
	}
}

func (s *Steering) decongest(now time.Duration, l Limits, excess, length time.Duration) {
	from, to, floor := l.video()
	s.plan = decongest(from, to, floor, excess, length)
	s.rate, s.until = l.wire(s.plan), now+s.plan.Length
}

// Current returns the plan in force, or the zero one.
func (s *Steering) Current(now time.Duration) Plan {
	if now < s.until {
		return s.plan
	}
	return Plan{}
}

// Stop ends the undershoot.
func (s *Steering) Stop() { s.until = 0 }

// Rate returns the most to ask for.
func (s *Steering) Rate(now time.Duration) bitrate.Rate {
	if now < s.until {
		return s.rate
	}
	return bitrate.Unlimited
}
