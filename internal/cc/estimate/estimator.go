// Package estimate is the controller's second stage: from what was measured, the rate that the path sustains.
package estimate

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Options turn parts of an Estimator off, to show what each is worth.
type Options struct{ IgnoreLink, IgnoreRandomLoss, IgnoreCrossTraffic bool }

// Input is one observation, and what the rest of the call knows.
type Input struct {
	*measure.Observation
	Now, RTT time.Duration
	// Slack is how early frames come for their playout.
	Slack time.Duration
	// Enough is the rate beyond which the picture gets no better to look at, or zero if that is not known.
	Enough bitrate.Rate
	Source Source
}

// Source is where a sender's frames come from.
type Source int

// A receiver cannot tell which.
const (
	UnknownSource Source = iota
	// Encoder is told each frame's rate, and can grow into room.
	Encoder
	// ReadyMade frames have their size, as in a file or a forwarded layer. Their rate can only leap.
	ReadyMade
)

// Estimator finds the rate that a path sustains with no queue. It runs at either end.
type Estimator struct {
	options Options
	state   state.State
	// settled is what rate was when there was last no queue.
	rate, settled, worthwhile bitrate.Rate
	// link is the measure that the last update had.
	link measure.Link
	// sharedAt is when a queue was last put down to another call, or zero.
	sharedAt time.Duration

	margin  margin
	ceiling ceiling
	shaper  shaper
	surplus surplus
	episode episode
	cross   crossTraffic
	loss    lossTrial
}

// New returns an Estimator that starts at a rate, or at what is received if that is zero.
func New(options Options, now time.Duration, rate bitrate.Rate) *Estimator {
	return &Estimator{
		options: options, state: state.Clear, rate: rate, worthwhile: bitrate.Unlimited,
		shaper: shaper{state: state.Unshaped}, loss: newLossTrial(now, !options.IgnoreRandomLoss),
	}
}

// Update takes an observation, and returns what it was found to mean. After state.RouteChanged, rebase the meter.
func (e *Estimator) Update(in Input) state.Event {
	event := e.diagnose(in)
	e.state.Fire(event)
	e.shaper.observe(in)
	e.surplus.observe(in, e.margin.headroom() > 0)
	e.worthwhile = e.surplus.limit(in.Now, in.Enough)
	e.rate, e.link = e.decide(in, event), in.Link
	if e.state == state.Clear {
		e.settled = e.rate
	}
	return event
}

// diagnose finds the event, if any, that moves the path to another state.
func (e *Estimator) diagnose(in Input) state.Event {
	if e.state == state.Clear {
		if in.HasQueue() {
			return state.QueueBuilt
		}
		return state.None
	}
	e.episode.followLevel(in, e.loss.overflowed(in))
	switch {
	case e.episode.isLongerRoute(in, e.state):
		return state.RouteChanged
	case e.state == state.Competing:
		return e.cross.diagnose(in, e.loss.excess(in))
	case !in.HasQueue():
		return state.QueueDrained
	case !e.options.IgnoreCrossTraffic && isCrossTraffic(in, e.episode.busyAt):
		return state.CrossTrafficFound
	default:
		return state.None
	}
}

// decide is the only place that sets the rate: first by what has just happened, then by the state.
func (e *Estimator) decide(in Input, event state.Event) bitrate.Rate {
	rate := e.rate
	if rate == 0 {
		rate = in.Recent.Received
	}
	switch event {
	case state.QueueBuilt, state.ShareCollapsed:
		e.openEpisode(in, rate, event)
	case state.QueueDrained:
		rate = e.closeEpisode(in, rate)
	case state.CrossTrafficFound:
		e.cross.begin(in.Now)
		e.loss.restart(in, 0)
	case state.CrossTrafficLeft:
		e.ceiling = ceiling{rate: rate, since: in.Now, pace: tuning.FastPace}
	case state.RouteChanged:
		e.ceiling, e.cross = ceiling{}, crossTraffic{}
		rate = max(rate, e.episode.rate) // the cuts were for a queue that never was
	}
	e.margin.age(in.Now)
	switch e.state {
	case state.Queued:
		rate = e.followQueue(in, rate)
	case state.Competing:
		rate = e.cross.hold(in, rate, &e.loss)
	default:
		rate = e.followLoss(in, e.followLink(in, rate))
	}
	return max(min(rate, e.worthwhile), tuning.LeastRate)
}

// OnOutage starts over after a long silence, at half of the rate. What was
// measured just before it was a trickle, so up to start of the settled rate is kept.
func (e *Estimator) OnOutage(start bitrate.Rate) { e.rate = max(e.rate/2, min(e.settled, start)) }

// Rate returns the estimate, or zero before the first.
func (e *Estimator) Rate() bitrate.Rate { return e.rate }

// Worthwhile returns the most that the viewer was the better for, at the last update.
func (e *Estimator) Worthwhile() bitrate.Rate { return e.worthwhile }

// State returns state.Clear, state.Queued or state.Competing.
func (e *Estimator) State() state.State { return e.state }

// RateBeforeQueue returns the estimate as it was when the present queue began.
func (e *Estimator) RateBeforeQueue() bitrate.Rate { return e.episode.rate }

// DeepQueue reports whether the present queue has been deep.
func (e *Estimator) DeepQueue() bool { return e.episode.peak > tuning.DeepQueue }

// Shares reports whether others have lately been seen to use the link.
func (e *Estimator) Shares(now time.Duration) bool {
	return e.state == state.Competing || e.sharedAt > 0 && now-e.sharedAt < tuning.SharingMemory
}

// TryingLoss reports whether a cut for loss is on trial.
func (e *Estimator) TryingLoss() bool { return e.loss.state != state.UsualLoss }

// AtLink reports whether the measured link is what holds the rate.
func (e *Estimator) AtLink(now time.Duration) bool {
	return e.link.Known() && e.link.Limiting && e.rate < e.top(now).Times(1-tuning.FinestChange)
}

// top is the most that past trouble allows.
func (e *Estimator) top(now time.Duration) bitrate.Rate {
	return min(e.ceiling.at(now), e.shaper.limit(now))
}
