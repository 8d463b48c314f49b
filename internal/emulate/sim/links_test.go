package sim

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
)

func TestBuiltInScenarios(t *testing.T) {
	for name, want := range map[string]struct {
		utilization float64
		p95         time.Duration
		fairness    float64
	}{
		"5.1": {0.82, 65 * ms, 1}, "5.2": {0.76, 75 * ms, 0.9}, "5.3": {0.8, 65 * ms, 1}, "5.4": {0.8, 70 * ms, 0.9},
		"5.5": {0.78, 70 * ms, 0.85}, "5.8": {0.78, 70 * ms, 0.9},
		"cliff": {0.78, 70 * ms, 1}, "loss": {0.75, 60 * ms, 1}, "jitter": {0.78, 75 * ms, 1},
		"far": {0.78, 80 * ms, 1}, "outage": {0.78, 70 * ms, 1},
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

func TestACallHoldsItsShareBesideTCP(t *testing.T) {
	for _, name := range []string{"5.6", "5.6-deep"} {
		inAuto(t, builtIn(name), func(r run) {
			within(r, "the call", r.first.Sent, 500e3, 1500e3)
			within(r, "TCP", r.TCPIn(seconds(5, 120)), 500e3, 1500e3)
		})
	}
	inAuto(t, builtIn("5.7"), func(r run) {
		within(r, "a call beside short flows", r.first.Video, 150e3, 800e3)
		within(r, "the short flows", r.TCPIn(seconds(0, 300)), 500e3, 1800e3)
	})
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

func TestATrickleBeforeAnOutageDoesNotHoldTheRateDownAfterIt(t *testing.T) {
	inEachMode(t, oneCall(20*second, "send.rate=2M/0@5s/30k@6s/0@6500ms/1500k@11s,queue=250kB", Call{}), func(r run) {
		within(r, "the rate from 2 s after the outage", r.first.VideoIn(seconds(13, 15)), 900e3, 1500e3)
	})
}

func TestADelayBlipDoesNotCollapseAnIdleCall(t *testing.T) {
	still, blip := seconds(10, 30), Reroute{Span{20 * second, 20300 * ms}, 200 * ms}
	for _, scenario := range []Scenario{
		oneCall(30*second, "send.rate=5M/0@20s/5M@20200ms,queue=1MB", Call{Still: still}),
		oneCall(30*second, "send.rate=5M", Call{Still: still, Reroute: blip}),
	} {
		inEachMode(t, scenario, func(r run) {
			within(r, "the target after the blip", r.first.SenderAt(22*second).Target, 2500e3, 3000e3)
		})
	}
}

func TestTheTargetKeepsToItsBoundsUnderHeavyLoss(t *testing.T) {
	for _, mode := range cc.Modes {
		options := Options{Mode: mode, Bounds: cc.Bounds{Min: 500e3, Start: 600e3, Max: 1000e3}}
		withEachSeed(t, oneCall(60*second, "send.rate=2M,loss=20%", Call{}), options, func(r run) {
			for at := time.Duration(0); at < 60*second; at += slot {
				always(r, "the target", r.first.SenderAt(at).Target, 500e3, 1000e3)
			}
			within(r, "the sending rate", r.first.Sent, 500e3, 1400e3)
		})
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
	inAuto(t, oneCall(60*second, "send.rate=1M/50k@10s/1M@30s", Call{Peer: &Peer{}}), func(r run) {
		within(r, "video after the rise", r.first.VideoIn(seconds(55, 60)), 150e3, 1000e3)
	})
}

const jitterAndADrop = "send.rate=2M/700k@15s/2M@30s,send.jitter=30ms"

func TestJitterDoesNotHideARise(t *testing.T) {
	inEachMode(t, oneCall(45*second, jitterAndADrop, Call{}), func(r run) {
		within(r, "the rate from 5 s after the rise", r.first.VideoIn(seconds(35, 45)), 1500e3, 1900e3)
	})
}

// A picture that can use any rate keeps looking for the link under the jitter, and so meets it again and again.
func TestJitterDrawsARecoveryEveryFewSecondsAtMost(t *testing.T) {
	inEachMode(t, oneCall(45*second, jitterAndADrop, Call{}), func(r run) {
		within(r, "recoveries", float64(r.first.Recoveries), 1, 12)
	})
	inAuto(t, oneCall(45*second, jitterAndADrop, Call{Enough: TalkingHead}), func(r run) {
		within(r, "recoveries of a talking head", float64(r.first.Recoveries), 1, 5)
	})
}

func TestATokenBucketsRateIsLearnt(t *testing.T) {
	for _, bucket := range []string{"30kB", "100kB", "250kB"} {
		inEachMode(t, oneCall(60*second, "send.rate=1.5M,queue=250kB,send.bucket="+bucket, Call{}), func(r run) {
			within(r, "utilization", r.Utilization, 0.75, 0.97)
			within(r, "frame p95 once it is known", r.first.FrameDelayIn(seconds(10, 60), 95), 0, 70*ms)
		})
	}
}
