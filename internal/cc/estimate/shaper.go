package estimate

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// shaper tells the rate that a link sustains from its peak. Behind a token bucket, trains pass at the peak
// while there are tokens, and at the sustained rate once they run out. So when a fast link turns slow, this
// keeps the account that a bucket would, until the link does something that no bucket could.
type shaper struct {
	state state.State
	// rate is what the link last held the call to, and peak the most that trains have lately shown since.
	rate, peak bitrate.Rate
	// saved is the tokens that a bucket would have had at savedAt, as a time at that rate.
	saved, savedAt time.Duration
	ceiling        ceiling
}

func (s *shaper) observe(in Input) {
	link, received, elapsed := in.Link, in.Recent.Received, in.Now-s.savedAt
	if s.rate > 0 {
		s.saved = min(s.saved+filter.Scale(elapsed, float64(1-received/s.rate)), tuning.LargestBucket)
	}
	s.savedAt, s.peak = in.Now, s.peak.Times(filter.Decay(elapsed, tuning.LinkMemory))
	if !link.Known() || link.Rate < tuning.LeastShaped {
		return
	}
	holds := link.Limiting && link.FilledBy(received) && received < link.Rate/tuning.MostOf
	ranOut := s.state.Fire(s.diagnose(in, holds)) && s.state != state.Unshaped
	if ranOut || holds && in.HasQueue() && s.state != state.Unshaped {
		s.rate, s.peak, s.saved = link.Rate, 0, 0
		s.ceiling = s.ceilingFrom(in.Now)
	}
	s.peak = max(s.peak, link.Rate)
}

// diagnose takes whether the link is holding the call back.
func (s *shaper) diagnose(in Input, holds bool) state.Event {
	link := in.Link
	sameRate := link.Limiting && link.Rate < s.rate.Times(tuning.ClearlyMore) && link.Rate > s.rate.Times(tuning.MostOf)
	refilled := s.peak > link.Rate/tuning.ClearlyLess
	stalled := in.SinceStall < tuning.LinkMemory // a radio stands still at times, and a bucket never does
	switch {
	case stalled && s.state == state.Shaped:
		return state.NoBucket
	case holds && sameRate && refilled && !stalled && s.state != state.Unshaped:
		return state.SameRateAgain
	case holds && s.peak > link.Rate.Times(tuning.BucketPeak):
		return state.PeakEnded
	case s.saved < -tuning.Overdraft, sameRate && !refilled && s.saved > tuning.IdleTokens:
		return state.NoBucket
	default:
		return state.None
	}
}

func (s *shaper) ceilingFrom(now time.Duration) ceiling {
	if s.state == state.Shaped {
		return ceiling{rate: s.rate.Times(tuning.ProvenShare), since: now, pace: tuning.CreepPace}
	}
	// A little over the rate soon empties a bucket, or overdraws it.
	return ceiling{rate: s.rate.Times(tuning.ClearlyMore), since: now, pace: 1}
}

// limit returns the most to send.
func (s *shaper) limit(now time.Duration) bitrate.Rate {
	if s.state == state.Unshaped {
		return bitrate.Unlimited
	}
	return s.ceiling.at(now)
}
