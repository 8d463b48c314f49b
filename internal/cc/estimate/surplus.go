package estimate

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// surplus says how far to go beyond the rate that is enough for the picture. Those bits do not show,
// so they are worth no risk: only a link that is measured, and steady, gets them at once.
type surplus struct {
	seenAt time.Duration
	// losses counts recent runs of loss, each for less as it ages. runs is their total when last seen.
	losses float64
	runs   int
	// These are when the link last had a queue, was unsteady, and showed a peak, or zero.
	queuedAt, unsteadyAt, peakAt time.Duration
	// A link that is not measured is crept into from creepFrom, which may lie ahead.
	measured  bool
	creepFrom time.Duration
}

// observe takes whether the link keeps dipping.
func (s *surplus) observe(in Input, dipping bool) {
	lost := s.countLosses(in)
	jittery := in.AverageLink.Blur > tuning.Blurred && in.AverageLink.Noise > tuning.SteadyNoise
	if dipping || jittery || s.losses > tuning.SteadyLosses {
		s.unsteadyAt = in.Now
	}
	s.measured = s.isMeasured(in)
	switch {
	case !s.measured && (lost || in.HasQueue()):
		s.creepFrom = in.Now + tuning.BucketMemory
	case s.measured || s.seenAt == 0:
		s.creepFrom = max(s.creepFrom, in.Now)
	}
	s.seenAt = in.Now
}

// countLosses reports whether there is a new one. What a queue dropped is left out, and is slow to show.
func (s *surplus) countLosses(in Input) bool {
	if in.HasQueue() {
		s.queuedAt = in.Now
	}
	var runs int
	if s.queuedAt == 0 || in.Now-s.queuedAt > tuning.LinkMemory {
		runs = in.Totals.Runs - s.runs
	}
	s.runs = in.Totals.Runs
	s.losses = s.losses*filter.Decay(in.Now-s.seenAt, tuning.SteadyMemory) + float64(runs)
	return runs > 0
}

// isMeasured reports whether the link's rate can be trusted. One that brisk trains cannot fill may be a bucket's peak.
func (s *surplus) isMeasured(in Input) bool {
	if in.Link.Known() && !in.Link.Limiting && in.Link.Rate > in.Sustained.Received.Times(tuning.BucketPeak) {
		s.peakAt = in.Now
	}
	peaked := s.peakAt > 0 && in.Now-s.peakAt <= tuning.LinkMemory
	return in.AverageLink.Known() && !peaked || in.RTT < tuning.LocalRTT
}

// limit returns the most that is worth sending. With no figure for enough, there is no limit.
func (s *surplus) limit(now time.Duration, enough bitrate.Rate) bitrate.Rate {
	limit := bitrate.Unlimited
	if s.unsteadyAt > 0 {
		limit = ceiling{rate: enough, since: s.unsteadyAt, pace: 1}.at(now)
	}
	if !s.measured {
		limit = min(limit, ceiling{rate: enough, since: min(now, s.creepFrom), pace: tuning.CreepPace}.at(now))
	}
	return limit
}
