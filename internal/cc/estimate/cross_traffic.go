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
	// queuedAt is when its queue last stood.
	queuedAt time.Duration
}

// isCrossTraffic reports whether a queue is not the call's. busyAt is when the call last kept the link busy.
func isCrossTraffic(in Input, busyAt time.Duration) bool {
	// An outage is no time spent yielding, and the observation begins after it.
	yielded, gain := min(in.Now-busyAt, in.Span) >= tuning.CrossTrafficWait, in.Sustained.Gain()
	return yielded && gain >= tuning.ClearlyLess && gain <= tuning.DrainingGain
}

// begin starts to compete, with the share that it last had if that was not long ago.
func (c *crossTraffic) begin(now time.Duration) {
	if c.share == 0 || now-c.queuedAt > tuning.CrossTrafficMemory {
		c.share = tuning.CompetingShare
	}
	c.queuedAt = now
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
		c.share = max(tuning.LeastCompetingShare, c.share/2)
		return state.ShareCollapsed
	case in.Sustained.Gain() < tuning.SwampedGain:
		return state.ShareCollapsed // the link itself has slowed, and yielding again will tell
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
	if in.AverageLink.Known() { // TCP comes in bursts, which most trains miss
		return in.AverageLink.Rate.Times(c.share)
	}
	return max(rate, in.Recent.Received.Times(tuning.ClearlyMore))
}
