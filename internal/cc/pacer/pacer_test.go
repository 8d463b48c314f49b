package pacer

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

const ms = time.Millisecond

// drain returns the kinds in the order in which they left, and when the last did.
func drain(q *Queue[Kind], rate bitrate.Rate) (order []Kind, last time.Duration) {
	for due, waiting := q.Next(); waiting; due, waiting = q.Next() {
		last = max(last, due)
		kind, _ := q.Pop(last, rate)
		order = append(order, kind)
	}
	return order, last
}

func TestSoundLeavesFirstAndRepairsNext(t *testing.T) {
	var q Queue[Kind]
	for _, kind := range []Kind{Video, Repair, Video, Audio} {
		q.Push(0, kind, 1000, kind)
	}
	if order, _ := drain(&q, bitrate.Mbps); !slices.Equal(order, []Kind{Audio, Repair, Video, Video}) {
		t.Errorf("they left as %v", order)
	}
}

func TestPacketsKeepToTheRateButNeverWaitTooLong(t *testing.T) {
	for packets, want := range map[int]time.Duration{11: 80 * ms, 1000: tuning.MaxPacerDelay} {
		var q Queue[Kind]
		for range packets {
			q.Push(0, Video, 1000, Video)
		}
		if _, last := drain(&q, bitrate.Mbps); (last - want).Abs() > 2*ms {
			t.Errorf("the last of %d left after %v, want %v", packets, last, want)
		}
	}
}

func TestTrainsSlowDownOnAFullLinkAndForLossWithNoQueue(t *testing.T) {
	for _, c := range []struct {
		full  bool
		loss  float64
		queue time.Duration
		want  bitrate.Rate
	}{{false, 0, 0, 10e6}, {true, 0, 0, 6.4e6}, {false, 0.05, 0, 6.4e6}, {false, 0.05, 100 * ms, 10e6}} {
		if got := Rate(4*bitrate.Mbps, c.full, c.loss, c.queue); got != c.want {
			t.Errorf("%+v gives %v", c, got)
		}
	}
}

func TestRepairsGetHalfTheRate(t *testing.T) {
	var budget RepairBudget
	admitted := 0
	for now := time.Duration(0); now < 10*time.Second; now += ms {
		if budget.Admit(now, 1000, 1600*bitrate.Kbps) {
			admitted++
		}
	}
	if admitted < 1000 || admitted > 1025 {
		t.Errorf("%d of 8 kbit left in 10 s", admitted)
	}
}

func TestAnAccountMakesUpForAMissAndSkipsAfterALargeOne(t *testing.T) {
	for overshoot, want := range map[int]bitrate.Rate{0: 800e3, 7500: 400e3, 13_000: 0} {
		var a Account
		a.SetShare(800e3)
		a.Spend(overshoot)
		if got := a.FrameRate(50e3); got != want {
			t.Errorf("after %d bytes too many the next frame gets %v, want %v", overshoot, got, want)
		}
	}
}
