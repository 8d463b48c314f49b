package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/estimate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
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

// update adds an observation to what the rest of the call knows, and moves the estimate.
func (p *path) update(in estimate.Input) {
	p.meter.Late = in.Slack < 0
	in.Observation = p.meter.Observe(in.Now)
	if in.Observation == nil {
		return
	}
	if p.estimator.Update(in) == state.RouteChanged {
		p.meter.Rebase()
	}
	p.meter.Shared = p.estimator.State() == state.Competing
}

// firstGuess bounds the rate by the very first trains, until there is enough to estimate from.
func (p *path) firstGuess() bitrate.Rate {
	if p.meter.Last().Span >= tuning.SustainedSpan {
		return bitrate.Unlimited
	}
	if rough := p.meter.RoughLink(); rough > 0 {
		return max(rough.Times(tuning.ProvenShare), p.estimator.Rate()/2)
	}
	return bitrate.Unlimited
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
	case e.Rate() >= e.Worthwhile():
		reason = ReasonEnough
	case e.AtLink(now):
		reason = ReasonLink
	}
	return decision{e.Rate(), reason}
}
