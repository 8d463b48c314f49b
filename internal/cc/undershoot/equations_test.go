package undershoot

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	ms   = time.Millisecond
	kbps = bitrate.Kbps
)

func wantUndershoot(t *testing.T, got Plan, rate bitrate.Rate, length time.Duration) {
	t.Helper()
	if math.Abs(float64(got.Rate-rate)) > 1 || (got.Length-length).Abs() > ms {
		t.Errorf("got %+v, want %v for %v", got, rate, length)
	}
}

func TestWorkedUndershoots(t *testing.T) {
	wantUndershoot(t, planFor(2000*kbps, 500*kbps, 0, 400*ms), 125*kbps, 1600*ms)
	wantUndershoot(t, planFor(2000*kbps, 500*kbps, 200*kbps, 400*ms), 200*kbps, 2000*ms)
	wantUndershoot(t, planFor(1000*kbps, 900*kbps, 0, 300*ms), 810*kbps, 333*ms)
}

func TestWithNoRoomToUndershootFramesAreSkipped(t *testing.T) {
	wantUndershoot(t, planFor(1000*kbps, 200*kbps, 200*kbps, 400*ms), 0, 1600*ms)
}

func TestWorkedDecongestion(t *testing.T) {
	wantUndershoot(t, decongest(2000*kbps, 500*kbps, 0, 300*ms, time.Second), 350*kbps, time.Second)
}

func TestDecongestionTakesLongerRatherThanGoBelowTheFloor(t *testing.T) {
	wantUndershoot(t, decongest(2000*kbps, 500*kbps, 100*kbps, 2*time.Second, time.Second), 100*kbps, 2500*ms)
	wantUndershoot(t, decongest(2000*kbps, 80*kbps, 100*kbps, 2*time.Second, time.Second), 100*kbps, time.Second)
}

func TestBufferingTime(t *testing.T) {
	var b BufferingTimer
	want := func(now, want time.Duration, why string) {
		t.Helper()
		if got := b.DT(now, 100*ms); got.Round(ms) != want {
			t.Errorf("dT is %v, want %v: %s", got, want, why)
		}
	}
	b.OnReport(1400*ms, 7, 1000*ms)
	want(1400*ms, 400*ms, "the time since the named SR")
	b.OnReport(1650*ms, 7, 1000*ms)
	want(1650*ms, 250*ms, "the time since the RR that named the same SR")
	want(1700*ms, 333*ms, "known delays, since no RR came with the limit")
	b.OnReport(1800*ms, 0, 0)
	want(1800*ms, 333*ms, "known delays, since LSR is 0")
}
