package estimate

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// crossTraffic keeps a queue full that the call cannot drain, as TCP does. Yielding
// would only starve the call, so it holds a share until the queue has gone.
type crossTraffic struct {
	// share is the part of the measured link to take.
	share float64
	// The queue was first blamed on it at foundAt, and last stood at queuedAt. The rate was last moved at heldAt.
	foundAt, queuedAt, heldAt time.Duration
}

// remembered reports whether cross traffic that lasted has only just gone.
func (c *crossTraffic) remembered(now time.Duration) bool {
	return c.queuedAt-c.foundAt > tuning.CrossTrafficMemory && now-c.queuedAt < tuning.CrossTrafficMemory
}

// explains reports whether a queue is not the call's. busyAt is when the call last kept the link busy.
func (c *crossTraffic) explains(in Input, busyAt time.Duration) bool {
	gain := in.Sustained.Gain()
	if c.remembered(in.Now) {
		return gain > tuning.MostOf
	}
	// An outage is no time spent yielding, and the observation begins after it.
	yielded := min(in.Now-busyAt, in.Span) >= tuning.CrossTrafficWait
	return yielded && gain >= tuning.ClearlyLess && gain <= tuning.DrainingGain
}

// begin returns the rate at which to start competing. before is the estimate before the queue.
func (c *crossTraffic) begin(in Input, rate, before bitrate.Rate) bitrate.Rate {
	if !c.remembered(in.Now) {
		if c.share == 0 || in.Now-c.queuedAt > 2*tuning.CrossTrafficMemory {
			c.share = tuning.CompetingShare
		}
		c.foundAt = in.Now
		rate = max(rate, min(before/2, in.Link.Rate.Times(c.share)))
	}
	c.queuedAt, c.heldAt = in.Now, in.Now
	return rate
}

// diagnose looks for the end of the competition. loss is what has long been lost beyond the path's own.
func (c *crossTraffic) diagnose(in Input, loss float64) state.Event {
	if in.Queue > in.Tolerance {
		c.queuedAt = in.Now
	}
	switch {
	case in.Now-c.queuedAt > tuning.CrossTrafficWait:
		return state.CrossTrafficLeft
	case loss > tuning.DeadlockLoss:
		c.foundAt, c.share = in.Now, max(tuning.LeastCompetingShare, c.share/2)
		return state.ShareCollapsed
	case in.Sustained.Gain() < tuning.SwampedGain:
		c.foundAt = in.Now // the link itself has slowed, and yielding again will tell
		return state.ShareCollapsed
	default:
		return state.None
	}
}

// hold returns the rate that keeps the call's share.
func (c *crossTraffic) hold(in Input, rate bitrate.Rate, loss *lossTrial) bitrate.Rate {
	if in.Now-loss.since >= tuning.MostLossWindow {
		c.share = min(tuning.CompetingShare, c.share+tuning.ShareStep)
		if loss.excess(in) > tuning.CompetingLoss {
			c.share = max(tuning.LeastCompetingShare, c.share*(1-tuning.SharedBackoff))
		}
		loss.restart(in, 0)
	}
	goal := max(rate, in.Recent.Received.Times(tuning.ClearlyMore))
	if in.AverageLink.Known() { // TCP comes in bursts, which most trains miss
		goal = in.AverageLink.Rate.Times(c.share)
	}
	elapsed := in.Now - c.heldAt
	c.heldAt = in.Now
	return min(goal, rate.Times(1+tuning.CompetingGrowth*elapsed.Seconds()))
}
