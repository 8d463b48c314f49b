package rfc5104

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	ms  = time.Millisecond
	rtt = 100 * ms
)

func wantNet(t *testing.T, l *Limits, now time.Duration, want bitrate.Rate) {
	t.Helper()
	l.Expire(now, rtt)
	if got := l.Net(func(bitrate.Rate) float64 { return 50 }); got != want {
		t.Errorf("at %v the net rate is %.0f, want %.0f", now, float64(got), float64(want))
	}
}

func wantNotification(t *testing.T, l *Limits, want ...Tuple) {
	t.Helper()
	if got, owed := l.Notification(); !owed || !slices.Equal(got, want) {
		t.Errorf("notification %v (owed: %v), want %v", got, owed, want)
	}
	if _, owed := l.Notification(); owed {
		t.Error("the notification is owed twice")
	}
}

func TestALowerLimitBindsAtOnceAndAHigherOneWaitsTwoRoundTrips(t *testing.T) {
	var l Limits
	l.OnRequest(0, rtt, NewTuple(1, 1_000_000, 40))
	l.OnRequest(0, rtt, NewTuple(1, 500_000, 40))
	wantNet(t, &l, 0, 484_000)
	l.OnRequest(time.Second, rtt, NewTuple(1, 800_000, 40))
	l.OnRequest(1100*ms, rtt, NewTuple(1, 900_000, 40))
	wantNotification(t, &l, NewTuple(1, 900_000, 40))
	wantNet(t, &l, 1199*ms, 484_000)
	wantNet(t, &l, 1200*ms, 784_000)
	wantNet(t, &l, 1300*ms, 884_000)
}

func TestOnlyItsOwnerRaisesALimit(t *testing.T) {
	var l Limits
	tight := Tuple{SSRC: 1, Exponent: 10, Mantissa: 500} // not as NewTuple would put it
	l.OnRequest(0, rtt, tight)
	l.OnRequest(0, rtt, NewTuple(2, 2_000_000, 0))
	wantNotification(t, &l, tight)
	wantNet(t, &l, 5*time.Second, 512_000)
}

func TestARaiseAmongSeveralOwnersWaitsForDither(t *testing.T) {
	var l Limits
	l.OnRequest(0, rtt, NewTuple(1, 100_000, 0))
	l.OnRequest(0, rtt, NewTuple(2, 120_000, 40))
	l.OnRequest(0, rtt, NewTuple(1, 900_000, 0))
	wantNet(t, &l, 2*rtt+ditherMax-ms, 100_000)
	wantNet(t, &l, 2*rtt+ditherMax, 104_000)
}

func TestALimitLapsesWhenItsOwnerFallsSilentOrLeaves(t *testing.T) {
	var l Limits
	l.OnRequest(0, rtt, NewTuple(1, 100_000, 0))
	l.OnHeard(20*time.Second, 1)
	l.OnHeard(40*time.Second, 2)
	wantNet(t, &l, 45*time.Second, 100_000)
	wantNet(t, &l, 46*time.Second, 100_000)
	wantNotification(t, &l)
	wantNet(t, &l, 47*time.Second, bitrate.Unlimited)

	l.OnRequest(50*time.Second, rtt, NewTuple(1, 100_000, 0))
	l.OnGone(50*time.Second, rtt, 1)
	wantNotification(t, &l)
	wantNet(t, &l, 51*time.Second, bitrate.Unlimited)
}

func TestOnlyZeroPauses(t *testing.T) {
	var l Limits
	l.OnRequest(0, rtt, NewTuple(1, 1000, 40))
	wantNet(t, &l, 0, 500)
	l.OnRequest(0, rtt, NewTuple(1, 0, 40))
	wantNet(t, &l, 0, 0)
}

func TestAWildOverheadHasABoundedEffect(t *testing.T) {
	var l Limits
	l.OnRequest(0, rtt, NewTuple(1, 500_000, 316))
	wantNet(t, &l, 0, 500_000-8*plausibleOverhead*50)
	wantNotification(t, &l, NewTuple(1, 500_000, 316))
}

func TestAFloodOfRequestsTakesBoundedMemory(t *testing.T) {
	var l Limits
	for i := range 5000 {
		l.OnRequest(0, rtt, NewTuple(uint32(i), uint64(100_000+i%500*(i%500)/4), i%500))
	}
	if len(l.set) > maxTuples || len(l.heard) > maxTuples || len(l.withdrawn) > maxTuples {
		t.Errorf("it holds %d tuples, %d owners and %d withdrawn", len(l.set), len(l.heard), len(l.withdrawn))
	}
}
