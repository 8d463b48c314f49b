package sim

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
)

func TestClassicFillsTheLinkButLeavesAStandingQueue(t *testing.T) {
	withEachSeed(t, builtIn("5.1"), Options{Mode: cc.ModeClassic}, func(r run) {
		within(r, "utilization", r.Utilization, 0.8, 0.96)
		within(r, "frame p95", r.first.FrameP95, 100*ms, 400*ms)
	})
}

func TestEveryModePlansARecoveryByTheEquations(t *testing.T) {
	inEachMode(t, builtIn("cliff"), func(r run) {
		plan, least := r.first.SenderAt(15700*ms).Plan, cc.DefaultBounds.Min
		within(r, "R0", plan.From, 1500e3, 2400e3)
		within(r, "R1", plan.To, 300e3, 1500e3)
		within(r, "dT", plan.Buffering, 100*ms, 500*ms)
		rate := max(least, plan.To*plan.To/plan.From)
		always(r, "Ru", plan.Rate, rate.Times(0.99), rate.Times(1.01))
		length := (plan.To - rate).TimeFor(int((plan.From - plan.To).Bytes(plan.Buffering)))
		always(r, "dTu", plan.Length, length-5*ms, length+5*ms)
	})
}

func TestCalmJitterEndsARecoveryThatHasNothingToDrain(t *testing.T) {
	call := Call{Reroute: Reroute{seconds(10, 20), 150 * ms}}
	options := Options{Mode: cc.ModeFeedback, Without: cc.Competition}
	withEachSeed(t, oneCall(20*second, "send.rate=2M", call), options, func(r run) {
		var recovering time.Duration
		for at := 10 * second; at < 20*second; at += slot {
			if r.first.SenderAt(at).Recovering {
				recovering += slot
			}
		}
		within(r, "the time in recovery", recovering, 500*ms, 1200*ms)
	})
}

func TestEachMechanismEarnsItsPlace(t *testing.T) {
	drain := func(r Result) float64 { return r.Calls[0].Steps[1].Drain.Seconds() }
	unused := func(r Result) float64 { return 1 - r.Utilization }
	for _, c := range []struct {
		without  cc.Mechanisms
		scenario string
		cost     func(Result) float64
		factor   float64
	}{
		{cc.Undershoot, "cliff", drain, 1.5},
		{cc.LinkMeasure, "5.1", func(r Result) float64 { return r.Calls[0].FrameP95.Seconds() }, 1.15},
		{cc.MeasuredBacklog, "cliff", drain, 1.1},
		{cc.OutageHold, "outage", func(r Result) float64 { return r.Calls[0].Loss }, 5},
		{cc.LossFloor, "loss", unused, 2},
		{cc.Competition, "5.6", unused, 1.2},
	} {
		// On a cliff the hold would stand in for the undershoot, so it is off on both sides.
		var both cc.Mechanisms
		if c.scenario == "cliff" {
			both = cc.OutageHold
		}
		mean := func(off cc.Mechanisms) (cost float64) {
			for seed := range uint64(seeds) {
				cost += c.cost(Run(builtIn(c.scenario), Options{Mode: cc.ModeAuto, Without: off, Seed: seed})) / seeds
			}
			return cost
		}
		with, without := mean(both), mean(both|c.without)
		if without < with*c.factor {
			t.Errorf("mechanism %b on %s: %.3f with, and only %.3f without", c.without, c.scenario, with, without)
		}
	}
}
