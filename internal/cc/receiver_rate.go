package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/estimate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
)

// decide is the only place that sets the rate which all RTP from the peer should keep to, or zero if it is too
// early to say. It is the estimate, and less while a sender that has no undershoot of its own must drain a backlog.
func (r *Receiver) decide(now time.Duration, lead *Incoming) decision {
	rtt := r.rtt.Or(tuning.AssumedRTT)
	framing := r.framing(now, lead)
	floor := framing.Wire(r.config.Min)
	steers := !lead.Undershoots && r.config.uses(Undershoot)
	if r.config.Classic {
		if r.switchesDown(now, rtt) && steers {
			sent := r.path.meter.Last().Recent.Sent
			limits := undershoot.Limits{Before: sent, Limit: r.classic.Rate(), Floor: floor, Framing: framing}
			r.steering.Plan(now, limits, -r.slack)
		}
		return decision{r.classic.Rate(), ReasonEquations}.atMost(r.steering.Rate(now), ReasonUndershoot)
	}
	r.path.update(estimate.Input{Now: now, RTT: rtt, Slack: r.slack})
	r.stats.Queue, r.recovering = r.path.queue(), r.recovering && r.path.congested()
	d, e := r.path.estimate(now), r.path.estimator
	switch {
	case !steers || d.rate == 0:
		return d
	case r.config.uses(OutageHold) && r.isSilent(now):
		return decision{floor, ReasonOutage}
	case !r.path.congested():
		d.rate = r.shortfall.limit(now, d.rate)
		return d
	}
	r.shortfall.onQueue(now, r.path.queue() > tuning.TolerableWait)
	seen := r.path.meter.Last()
	if seen.OwnFramesQueued() && !e.DeepQueue() && d.rate >= e.RateBeforeQueue().Times(tuning.MostOf) {
		return d // an encoder makes up for its own large frame
	}
	limits := undershoot.Limits{Before: e.RateBeforeQueue(), Limit: d.rate, Floor: floor, Framing: framing}
	r.steering.Follow(now, rtt, limits, seen)
	return d.atMost(r.steering.Rate(now), ReasonUndershoot)
}

// switchesDown runs the published method.
func (r *Receiver) switchesDown(now, rtt time.Duration) bool {
	seen := r.path.meter.Observe(now)
	if seen == nil {
		return false
	}
	r.stats.Queue = seen.Queue
	average := r.path.meter.Flow(2 * tuning.ClassicDetection).Received
	return r.classic.Update(estimate.Input{Observation: seen, Now: now, RTT: rtt, Slack: r.slack}, average)
}

// isSilent reports whether the link seems down. A sender that has only slowed to a frame now and then must not.
func (r *Receiver) isSilent(now time.Duration) bool {
	return now-r.lastArrival > max(tuning.RecentSpan, tuning.SilentGaps*r.path.meter.UsualGap())
}
