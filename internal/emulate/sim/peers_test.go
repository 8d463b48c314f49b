package sim

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
)

func TestFeedbackThatNeverComesOrStopsFallsBack(t *testing.T) {
	for _, ends := range []time.Duration{1, 8 * second} {
		peer := Peer{REMB: true, Feedback: true, FeedbackEnds: ends}
		inAuto(t, oneCall(20*second, "send.rate=2M/600k@10s,queue=1s", Call{Peer: &peer}), func(r run) {
			within(r, "the rate by 2 s", r.first.VideoIn(seconds(2, 8)), 1500e3, 2000e3)
			within(r, "the rate after feedback", r.first.VideoIn(seconds(9, 10)), 1500e3, 2000e3)
			within(r, "the rate after a drop", r.first.VideoIn(seconds(14, 20)), 400e3, 600e3)
			within(r, "frame p95 after a drop", r.first.FrameDelayIn(seconds(14, 20), 95), 15*ms, 100*ms)
		})
	}
}

func TestReportsAloneFollowLossAndRoundTripTime(t *testing.T) {
	for _, queue := range []string{"250kB", "40ms"} {
		inAuto(t, oneCall(60*second, "send.rate=2M/500k@30s,queue="+queue, Call{Peer: &Peer{}}), func(r run) {
			within(r, "the rate before the drop", r.first.VideoIn(seconds(18, 30)), 1200e3, 2000e3)
			within(r, "the rate after it", r.first.VideoIn(seconds(38, 60)), 280e3, 480e3)
			within(r, "frame p95 after it", r.first.FrameDelayIn(seconds(38, 60), 95), 15*ms, 250*ms)
		})
	}
}

func TestSparseReportsAreNoOutage(t *testing.T) {
	for _, interval := range []time.Duration{second, 4500 * ms} {
		inAuto(t, oneCall(90*second, "rate=10M", Call{Peer: &Peer{ReportInterval: interval}}), func(r run) {
			for at := second; at < 90*second; at += slot {
				always(r, "the target", r.first.SenderAt(at).Target, cc.DefaultBounds.Start.Times(0.8), cc.DefaultBounds.Max)
			}
		})
	}
}

var obedient = Call{Peer: &Peer{REMB: true, Obedient: true}}

func TestASenderThatOnlyObeysIsSteered(t *testing.T) {
	scenario := builtIn("cliff")
	scenario.Calls = []Call{obedient}
	inAuto(t, scenario, func(r run) {
		within(r, "utilization", r.Utilization, 0.78, 0.93)
		within(r, "drain time", r.first.Steps[1].Drain, 200*ms, 1600*ms)
	})
}

func TestWhatAnOverflowDroppedDrawsNoLaterCut(t *testing.T) {
	inAuto(t, oneCall(20*second, "send.rate=2.5M/600k@10s", obedient), func(r run) {
		within(r, "the rate from 2 s after the drop", r.first.VideoIn(seconds(12, 15)), 420e3, 600e3)
	})
}
