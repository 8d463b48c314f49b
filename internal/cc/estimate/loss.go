package estimate

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// followLoss cuts the rate for loss, and undoes the cut if the loss stays.
func (e *Estimator) followLoss(in Input, rate bitrate.Rate) bitrate.Rate {
	t := &e.loss
	window, wasUsual := t.window(in), t.state == state.UsualLoss
	switch t.judge(in) {
	case state.LossExceeded:
		passed := window.Rate().Times(tuning.LinkShare / (1 - t.random))
		if wasUsual {
			t.rateBefore = rate
		} else {
			passed = max(passed, rate.Times(1-tuning.SharedBackoff)) // the sender may have gone far under the last cut
		}
		rate, e.margin.misjudgedAt = min(rate, passed), in.Now
		if !in.Link.FilledBy(rate) {
			e.ceiling = ceiling{rate: rate, since: in.Now, pace: t.pace(in.Now)}
			t.cutAt = in.Now
		}
	case state.LossStayed:
		rate, t.cutAt = max(rate, t.rateBefore), 0
		e.ceiling = ceiling{rate: rate, since: in.Now, pace: tuning.FastPace} // in case the verdict is wrong
	default:
		if t.state != state.UsualLoss {
			e.ceiling.since = in.Now // a cut on trial must hold
		}
	}
	return rate
}

// lossTrial tells loss that the call causes from loss that the path has anyway,
// by experiment: loss that stays when the rate is cut is not congestion.
type lossTrial struct {
	state  state.State
	learns bool
	// random is the share of packets that the path loses at any rate.
	random float64
	// The window began at since, which may lie ahead, with the totals in from. lost is the total at the last look.
	from  measure.Totals
	since time.Duration
	lost  int
	// lossBefore led to the cut that is on trial, and rateBefore is the rate to go back to if it proves needless.
	lossBefore float64
	rateBefore bitrate.Rate
	// cutAt is when loss last set a ceiling, or zero.
	cutAt time.Duration
}

func newLossTrial(now time.Duration, learns bool) lossTrial {
	t := lossTrial{state: state.UsualLoss, learns: learns, since: now}
	if learns {
		t.random = tuning.AssumedLoss
	}
	return t
}

// survival is the share of packets that a measured rate is taken to count.
func (t *lossTrial) survival() float64 { return 1 - min(t.random, tuning.LightLoss) }

// restart begins a new window after a wait.
func (t *lossTrial) restart(in Input, wait time.Duration) { t.from, t.since = in.Totals, in.Now+wait }

func (t *lossTrial) window(in Input) measure.Totals {
	if in.Now < t.since || t.from.Received == 0 {
		t.from = in.Totals
	}
	return in.Totals.Since(t.from)
}

// excess returns the loss beyond the path's own, once most of a long window shows it.
func (t *lossTrial) excess(in Input) float64 {
	if in.Now-t.since <= tuning.MostLossWindow*3/4 {
		return 0
	}
	return t.window(in).Loss() - t.random
}

// overflowed reports whether packets were lost since the last call, and more than the path would lose anyway.
func (t *lossTrial) overflowed(in Input) bool {
	more := in.Totals.Lost > t.lost
	t.lost = in.Totals.Lost
	return more && t.window(in).Loss() > 2*t.random
}

// pace returns how fast to climb back after a cut. A little loss, once, may be chance; more is a policer.
func (t *lossTrial) pace(now time.Duration) float64 {
	if t.cutAt > 0 && now-t.cutAt < tuning.LossMemory || t.lossBefore > 2*tuning.HeavyLoss {
		return tuning.SlowPace
	}
	return tuning.FastPace
}

// judge closes the window once it holds enough, and returns the verdict.
func (t *lossTrial) judge(in Input) state.Event {
	window, length := t.window(in), in.Now-t.since
	packets, loss := window.Packets(), window.Loss()
	enough := packets >= tuning.LeastPackets && (t.state == state.UsualLoss || packets*t.lossBefore >= tuning.LeastLosses)
	if length < tuning.LeastLossWindow || length < tuning.MostLossWindow && !enough {
		return state.None
	}
	verdict := t.verdict(window)
	if verdict == state.LossExceeded && t.state == state.UsualLoss && window.Runs < tuning.LeastRuns {
		if length < 2*tuning.LeastLossWindow {
			return state.None // congestion will go on losing packets
		}
		verdict = state.LossWent
	}
	t.restart(in, 0)
	switch verdict {
	case state.LossExceeded:
		t.lossBefore = loss
		t.restart(in, 2*in.RTT+tuning.DetectionDelay) // until the cut shows in the packets
	case state.LossStayed:
		t.random = min(tuning.MaxRandomLoss, (loss+min(loss, t.lossBefore))/2)
	default:
		t.learn(window)
	}
	t.state.Fire(verdict)
	return verdict
}

func (t *lossTrial) verdict(window measure.Totals) state.Event {
	loss, expected := window.Loss(), t.random*window.Packets()
	// Three standard deviations, and two packets more for a small window.
	usual := min(expected+3*math.Sqrt(expected), tuning.ClearlyMore*tuning.MaxRandomLoss*window.Packets()) + 2
	onTrial := t.learns && t.state != state.UsualLoss
	stayed := onTrial && loss > t.lossBefore*tuning.LossStays && loss <= tuning.MaxRandomLoss
	switch {
	case stayed && (t.lossBefore < tuning.HeavyLoss || t.state == state.FurtherCut):
		return state.LossStayed
	case stayed || float64(window.Lost) > usual:
		return state.LossExceeded
	default:
		return state.LossWent
	}
}

// learn follows usual loss. Only a trial lifts the figure far, or it would follow a policer's loss upwards.
func (t *lossTrial) learn(window measure.Totals) {
	if !t.learns {
		return
	}
	loss, memory := window.Loss(), float64(tuning.RiseMemory)
	if loss < t.random || t.state != state.UsualLoss {
		memory = tuning.FallMemory
	}
	goal := min(loss, max(tuning.LightLoss, t.random))
	t.random += (goal - t.random) * window.Packets() / (window.Packets() + memory)
}
