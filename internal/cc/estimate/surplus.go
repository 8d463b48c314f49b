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
	// losses counts recent runs of loss, each for less as it ages. runs is the total when last seen, at seenAt.
	losses           float64
	runs             int
	seenAt, queuedAt time.Duration
	// unsteadyAt is when the link last varied or lost packets, or zero.
	unsteadyAt time.Duration
	// An unmeasured link is crept into from creepFrom, which may lie ahead.
	measured          bool
	peakAt, creepFrom time.Duration
}

// observe takes whether the link keeps dipping.
func (s *surplus) observe(in Input, dipping bool) {
	if in.HasQueue() {
		s.queuedAt = in.Now
	}
	link, lost := in.AverageLink, 0
	if s.queuedAt == 0 || in.Now-s.queuedAt > tuning.LinkMemory { // what a queue dropped is slow to show
		lost = in.Totals.Runs - s.runs
	}
	s.losses = s.losses*filter.Decay(in.Now-s.seenAt, tuning.SteadyMemory) + float64(lost)
	if dipping || s.losses > tuning.SteadyLosses || link.Blur > tuning.Blurred && link.Noise > tuning.SteadyNoise {
		s.unsteadyAt = in.Now
	}
	// A link that brisk trains cannot fill may be a bucket's peak.
	if in.Link.Known() && !in.Link.Limiting && in.Link.Rate > in.Sustained.Received.Times(tuning.BucketPeak) {
		s.peakAt = in.Now
	}
	s.measured = link.Known() && (s.peakAt == 0 || in.Now-s.peakAt > tuning.LinkMemory) || in.RTT < tuning.LocalRTT
	switch {
	case !s.measured && (lost > 0 || in.HasQueue()):
		s.creepFrom = in.Now + tuning.BucketMemory
	case s.measured || s.seenAt == 0:
		s.creepFrom = max(s.creepFrom, in.Now)
	}
	s.runs, s.seenAt = in.Totals.Runs, in.Now
}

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
