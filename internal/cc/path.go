package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/estimate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
)

// path joins the first two stages. A Receiver feeds it with arrivals, and a Sender with per-packet feedback.
type path struct {
	meter     measure.Meter
	estimator *estimate.Estimator
}

func newPath(config Config, now time.Duration, rate bitrate.Rate) path {
	options := estimate.Options{
		IgnoreLink:         !config.uses(LinkMeasure),
		IgnoreRandomLoss:   !config.uses(LossFloor),
		IgnoreCrossTraffic: !config.uses(Competition),
	}
	return path{estimator: estimate.New(options, now, rate)}
}

func (p *path) onPacket(arrival measure.Arrival, paced bool) {
	if p.meter.OnPacket(arrival, paced, p.estimator.Rate()) {
		p.estimator.OnOutage(DefaultBounds.Start)
	}
}

// update moves the estimate. slack is how early frames come for their playout.
func (p *path) update(now, rtt, slack time.Duration) {
	seen := p.meter.Observe(now)
	if seen == nil {
		return
	}
	if p.estimator.Update(estimate.Input{Observation: seen, Now: now, RTT: rtt, Slack: slack}) == state.RouteChanged {
		p.meter.Rebase()
	}
	p.meter.Shared = p.estimator.State() == state.Competing
}

func (p *path) queue() time.Duration { return p.meter.Last().Queue }

// congested reports whether there is a backlog that the call should drain.
func (p *path) congested() bool { return p.estimator.State() == state.Queued }

func (p *path) estimate(now time.Duration) decision {
	e, reason := p.estimator, ReasonClimbing
	switch {
	case e.State() == state.Competing:
		reason = ReasonCompetition
	case e.State() == state.Queued:
		reason = ReasonQueue
	case e.TryingLoss():
		reason = ReasonLoss
	case e.AtLink(now):
		reason = ReasonLink
	}
	return decision{e.Rate(), reason}
}
