package sim

import (
	"reflect"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
)

const ms = time.Millisecond

var refined = []cc.Mode{cc.ModeAuto, cc.ModeTMMBR, cc.ModeFeedback}

// run is a result under test.
type run struct {
	*testing.T
	Result
	// first is the first call.
	first CallResult
}

// inEachMode runs a scenario in the modes that go beyond the equations.
func inEachMode(t *testing.T, scenario Scenario, check func(run)) {
	for _, mode := range refined {
		t.Run(scenario.Name+"/"+string(mode), func(t *testing.T) {
			t.Parallel()
			check(play(t, scenario, Options{Mode: mode}))
		})
	}
}

func play(t *testing.T, scenario Scenario, options Options) run {
	options.Seed = 1
	result := Run(scenario, options)
	return run{t, result, result.Calls[0]}
}

func builtIn(name string) Scenario {
	scenario, _ := Find(name)
	return scenario
}

func oneCall(length time.Duration, spec string, call Call, tcp ...TCP) Scenario {
	return Scenario{Name: "call", Length: length, Link: link(spec), Calls: []Call{call}, TCP: tcp}
}

func seconds(from, to time.Duration) Span { return Span{from * second, to * second} }

func within[T ~float64 | ~int64](r run, what string, got, low, high T) {
	r.Helper()
	if got < low || got > high {
		r.Errorf("%s is %v, want %v to %v", what, got, low, high)
	}
}

func TestBuiltInScenarios(t *testing.T) {
	for name, want := range map[string]struct {
		utilization float64
		p95         time.Duration
		fairness    float64
	}{
		"5.1": {0.82, 65 * ms, 1}, "5.2": {0.76, 75 * ms, 0.9}, "5.3": {0.8, 65 * ms, 1}, "5.4": {0.8, 70 * ms, 0.9},
		"5.5": {0.78, 70 * ms, 0.85}, "5.8": {0.78, 70 * ms, 0.9},
		"cliff": {0.78, 70 * ms, 1}, "loss": {0.75, 60 * ms, 1}, "jitter": {0.78, 75 * ms, 1}, "far": {0.78, 80 * ms, 1}, "outage": {0.78, 70 * ms, 1},
	} {
		inEachMode(t, builtIn(name), func(r run) {
			within(r, "utilization", r.Utilization, want.utilization, 0.93)
			within(r, "fairness", r.Fairness, want.fairness-1e-9, 1+1e-9)
			for _, c := range r.Calls {
				// Even a frame on an empty link takes a part of its 33 ms.
				within(r, "frame p95", c.FrameP95, 15*ms, want.p95)
			}
		})
	}
}

func TestADropDrainsAndARiseFillsSoon(t *testing.T) {
	for _, name := range []string{"5.1", "cliff", "far"} {
		inEachMode(t, builtIn(name), func(r run) {
			within(r, "frame rate", r.first.FPS, 28, 30.1)
			for i, step := range r.first.Steps {
				if i > 0 && step.Rate < r.first.Steps[i-1].Rate {
					within(r, "drain time", step.Drain, 200*ms, 1550*ms)
				} else {
					within(r, "fill time", step.Fill, second, 3*second)
				}
			}
		})
	}
}

func TestClassicFillsTheLinkButLeavesAStandingQueue(t *testing.T) {
	r := play(t, builtIn("5.1"), Options{Mode: cc.ModeClassic})
	within(r, "utilization", r.Utilization, 0.8, 0.96)
	within(r, "frame p95", r.first.FrameP95, 100*ms, 400*ms)
}

func TestACallHoldsItsShareBesideTCP(t *testing.T) {
	for _, name := range []string{"5.6", "5.6-deep"} {
		r := play(t, builtIn(name), Options{Mode: cc.ModeAuto})
		within(r, name+": the call", r.first.Sent, 500e3, 1500e3)
		within(r, name+": TCP", r.TCPIn(seconds(5, 120)), 500e3, 1500e3)
	}
	r := play(t, builtIn("5.7"), Options{Mode: cc.ModeAuto})
	within(r, "a call beside short flows", r.first.Video, 150e3, 800e3)
	within(r, "the short flows", r.TCPIn(seconds(0, 300)), 500e3, 1800e3)

	for _, queue := range []string{"300ms", "1s"} {
		inEachMode(t, oneCall(70*second, "send.rate=2M,queue="+queue, Call{}, TCP{Span: seconds(10, 50)}), func(r run) {
			within(r, "the call beside TCP", r.first.VideoIn(seconds(20, 50)), 350e3, 1500e3)
			within(r, "frame p95 from 5 s after TCP", r.first.FrameDelayIn(seconds(55, 70), 95), 15*ms, 70*ms)
			within(r, "the call after TCP", r.first.VideoIn(seconds(58, 70)), 1500e3, 2000e3)
		})
	}
}

func TestClockDriftAndANewRouteAreNoQueue(t *testing.T) {
	for _, drift := range []float64{-500e-6, 500e-6} {
		inEachMode(t, oneCall(200*second, "send.rate=1M", Call{Drift: drift}), func(r run) {
			within(r, "the last half minute", r.first.VideoIn(seconds(170, 200)), 800e3, 900e3)
			within(r, "frame p95", r.first.FrameP95, 15*ms, 60*ms)
		})
	}
	inEachMode(t, oneCall(45*second, "send.rate=2M", Call{Reroute: Reroute{seconds(10, 30), 150 * ms}}), func(r run) {
		within(r, "the rate on the longer route", r.first.VideoIn(seconds(17, 30)), 1550e3, 1900e3)
		within(r, "the rate back on the shorter", r.first.VideoIn(seconds(33, 45)), 1600e3, 1900e3)
	})
}

func TestAPolicerIsCongestionButRandomLossIsNot(t *testing.T) {
	inEachMode(t, oneCall(60*second, "send.rate=50M,send.police=1M", Call{}), func(r run) {
		within(r, "utilization under a policer", r.Utilization, 0.7, 0.95)
		within(r, "loss", r.first.Loss, 0, 0.06)
	})
	inEachMode(t, oneCall(60*second, "send.rate=2M,send.loss=10%", Call{}), func(r run) {
		within(r, "utilization under 10% loss", r.Utilization, 0.55, 0.8)
	})
}

func TestAFadeIsNoCongestionEvenAtTheStart(t *testing.T) {
	for blackout, least := range map[string]float64{"80ms/3s": 950e3, "80ms/700ms": 700e3} {
		inEachMode(t, oneCall(30*second, "rate=1.5M,delay=300ms,send.blackout="+blackout, Call{}), func(r run) {
			within(r, "video", float64(r.first.VideoIn(seconds(10, 30))), least, 1400e3)
		})
	}
}

func TestAStillPictureDoesNotLetTheEstimateRunAway(t *testing.T) {
	for _, spec := range []string{"send.rate=1M,queue=1s", "send.rate=50M,send.police=1M"} {
		inEachMode(t, oneCall(40*second, spec, Call{Still: seconds(0, 30)}), func(r run) {
			within(r, "the target after 30 s", r.first.SenderAt(29*second).Target, 50e3, 1000e3)
			within(r, "the worst frame after motion", r.first.FrameDelayIn(seconds(30, 40), 100), 0, 150*ms)
			within(r, "the rate with motion", r.first.VideoIn(seconds(35, 40)), 600e3, 1000e3)
		})
	}
}

func TestADelayBlipDoesNotCollapseAnIdleCall(t *testing.T) {
	for name, scenario := range map[string]Scenario{
		"stall": oneCall(30*second, "send.rate=5M/0@20s/5M@20200ms,queue=1MB", Call{Still: seconds(10, 30)}),
		"step":  oneCall(30*second, "send.rate=5M", Call{Still: seconds(10, 30), Reroute: Reroute{Span{20 * second, 20300 * ms}, 200 * ms}}),
	} {
		scenario.Name = name
		inEachMode(t, scenario, func(r run) {
			within(r, "the target after the blip", r.first.SenderAt(22*second).Target, 2500e3, 3000e3)
		})
	}
}

func TestTheTargetKeepsToItsBoundsUnderHeavyLoss(t *testing.T) {
	for _, mode := range cc.Modes {
		r := play(t, oneCall(60*second, "send.rate=2M,loss=20%", Call{}), Options{Mode: mode, Bounds: cc.Bounds{Min: 500e3, Start: 600e3, Max: 1000e3}})
		for at := time.Duration(0); at < 60*second; at += slot {
			within(r, "the target", r.first.SenderAt(at).Target, 500e3, 1000e3)
		}
		within(r, "the sending rate", r.first.Sent, 500e3, 1400e3)
	}
}

func TestFeedbackThatNeverComesOrStopsFallsBack(t *testing.T) {
	for _, ends := range []time.Duration{1, 8 * second} {
		r := play(t, oneCall(20*second, "send.rate=2M/600k@10s,queue=1s", Call{Peer: &Peer{REMB: true, Feedback: true, FeedbackEnds: ends}}), Options{Mode: cc.ModeAuto})
		within(r, "the rate by 2 s", r.first.VideoIn(seconds(2, 8)), 1500e3, 2000e3)
		within(r, "the rate after feedback", r.first.VideoIn(seconds(9, 10)), 1500e3, 2000e3)
		within(r, "the rate after a drop", r.first.VideoIn(seconds(14, 20)), 400e3, 600e3)
		within(r, "frame p95 after a drop", r.first.FrameDelayIn(seconds(14, 20), 95), 15*ms, 100*ms)
	}
}

func TestReportsAloneFollowLossAndRoundTripTime(t *testing.T) {
	for _, queue := range []string{"250kB", "40ms"} {
		r := play(t, oneCall(60*second, "send.rate=2M/500k@30s,queue="+queue, Call{Peer: &Peer{}}), Options{Mode: cc.ModeAuto})
		within(r, "the rate before the drop", r.first.VideoIn(seconds(18, 30)), 1200e3, 2000e3)
		within(r, "the rate after it", r.first.VideoIn(seconds(38, 60)), 280e3, 480e3)
		within(r, "frame p95 after it", r.first.FrameDelayIn(seconds(38, 60), 95), 15*ms, 250*ms)
	}
}

func TestASenderThatOnlyObeysIsSteered(t *testing.T) {
	scenario := builtIn("cliff")
	scenario.Calls = []Call{{Peer: &Peer{REMB: true, Obedient: true}}}
	r := play(t, scenario, Options{Mode: cc.ModeAuto})
	within(r, "utilization", r.Utilization, 0.78, 0.93)
	within(r, "drain time", r.first.Steps[1].Drain, 200*ms, 1600*ms)
}

func TestEachMechanismEarnsItsPlace(t *testing.T) {
	drain := func(r run) float64 { return r.first.Steps[1].Drain.Seconds() }
	unused := func(r run) float64 { return 1 - r.Utilization }
	for _, c := range []struct {
		without  cc.Mechanisms
		scenario string
		cost     func(run) float64
		factor   float64
	}{
		{cc.Undershoot, "cliff", drain, 1.5},
		{cc.LinkMeasure, "5.1", func(r run) float64 { return r.first.FrameP95.Seconds() }, 1.15},
		{cc.MeasuredBacklog, "cliff", drain, 1.1},
		{cc.OutageHold, "outage", func(r run) float64 { return r.first.Loss }, 5},
		{cc.LossFloor, "loss", unused, 2},
		{cc.Competition, "5.6", unused, 1.2},
	} {
		// On a cliff the hold would stand in for the undershoot, so it is off on both sides.
		var both cc.Mechanisms
		if c.scenario == "cliff" {
			both = cc.OutageHold
		}
		with := c.cost(play(t, builtIn(c.scenario), Options{Mode: cc.ModeAuto, Without: both}))
		without := c.cost(play(t, builtIn(c.scenario), Options{Mode: cc.ModeAuto, Without: both | c.without}))
		if without < with*c.factor {
			t.Errorf("mechanism %b on %s: %.3f with, and only %.3f without", c.without, c.scenario, with, without)
		}
	}
}

func TestVideoPausesOnlyWhileTheLinkIsTooThinForIt(t *testing.T) {
	inEachMode(t, oneCall(45*second, "rate=1M/60k@10s/1M@35s", Call{}), func(r run) {
		within(r, "video on 60 kbit/s", r.first.VideoIn(seconds(17, 35)), 0, 0)
		within(r, "the queue behind the sound", r.first.SenderAt(30*second).Queue, 0, 100*ms)
		within(r, "video 3 s after the rise", r.first.VideoIn(seconds(38, 45)), 750e3, 1000e3)
	})
	inEachMode(t, oneCall(45*second, "rate=1M/130k@10s", Call{}), func(r run) {
		within(r, "video on 130 kbit/s", r.first.VideoIn(seconds(15, 45)), 40e3, 90e3)
		within(r, "the sound beside it", r.first.SenderAt(30*second).Audio.Rate, 32e3, 32e3)
	})
	// With nothing to measure the link by, video is tried again after a while.
	r := play(t, oneCall(60*second, "send.rate=1M/50k@10s/1M@30s", Call{Peer: &Peer{}}), Options{Mode: cc.ModeAuto})
	within(r, "video after the rise", r.first.VideoIn(seconds(55, 60)), 150e3, 1000e3)
}

func TestJitterNeitherMakesTheRateSwingNorHidesARise(t *testing.T) {
	inEachMode(t, oneCall(45*second, "send.rate=2M/700k@15s/2M@30s,send.jitter=30ms", Call{}), func(r run) {
		within(r, "recoveries", float64(r.first.Recoveries), 1, 16)
		within(r, "the rate from 5 s after the rise", r.first.VideoIn(seconds(35, 45)), 1500e3, 1900e3)
	})
}

func TestWhatAnOverflowDroppedDrawsNoLaterCut(t *testing.T) {
	r := play(t, oneCall(20*second, "send.rate=2.5M/600k@10s", Call{Peer: &Peer{REMB: true, Obedient: true}}), Options{Mode: cc.ModeAuto})
	within(r, "the rate from 2 s after the drop", r.first.VideoIn(seconds(12, 15)), 420e3, 600e3)
}

func TestATrickleBeforeAnOutageDoesNotHoldTheRateDownAfterIt(t *testing.T) {
	inEachMode(t, oneCall(20*second, "send.rate=2M/0@5s/30k@6s/0@6500ms/1500k@11s,queue=250kB", Call{}), func(r run) {
		within(r, "the rate from 2 s after the outage", r.first.VideoIn(seconds(13, 15)), 900e3, 1500e3)
	})
}

func TestASeedFixesTheRun(t *testing.T) {
	figures := func(seed uint64) [][]string { return Compare(builtIn("jitter"), refined, Options{Seed: seed}).table() }
	if first := figures(1); !reflect.DeepEqual(first, figures(1)) || reflect.DeepEqual(first, figures(2)) {
		t.Error("the same seed must give the same figures, and another seed others")
	}
}

func BenchmarkHundredSeconds(b *testing.B) {
	for b.Loop() {
		Run(builtIn("5.1"), Options{Mode: cc.ModeAuto})
	}
}
