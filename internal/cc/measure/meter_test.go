package measure

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// bottleneck feeds a Meter with frames that leave at 8 Mbit/s and queue for a link.
type bottleneck struct {
	Meter
	now, free, jitter time.Duration
	random            *rand.Rand
}

func (b *bottleneck) send(rate, link bitrate.Rate, length time.Duration) *Observation {
	for end := b.now + length; b.now < end; b.now += tuning.FrameInterval {
		for i := range int(rate.Bytes(tuning.FrameInterval)+500) / 1000 {
			sent := b.now + time.Duration(i)*ms
			b.free = max(b.free, sent) + link.TimeFor(1000)
			arrived := b.free + time.Hour
			if b.jitter > 0 {
				arrived += time.Duration(b.random.Int64N(int64(b.jitter)))
			}
			b.OnPacket(Arrival{Sent: sent, Arrived: arrived, Size: 1000}, true, rate)
		}
		b.Observe(b.now)
	}
	return b.Last()
}

func within[T ~float64 | ~int64 | ~int](t *testing.T, what string, got, low, high T) {
	t.Helper()
	if got < low || got > high {
		t.Errorf("%s is %v, want %v to %v", what, got, low, high)
	}
}

func TestALinkIsMeasuredWithoutFillingIt(t *testing.T) {
	o := new(bottleneck).send(720*kbps, 3000*kbps, time.Second)
	within(t, "the link", o.Link.Rate, 2970*kbps, 3030*kbps)
	within(t, "the receive rate", o.Sustained.Received, 700*kbps, 740*kbps)
	within(t, "the time with a queue", o.QueuedFor, 0, 0)
}

func TestALinkFasterThanTheTrainsIsNotLimiting(t *testing.T) {
	if link := new(bottleneck).send(720*kbps, 100*bitrate.Mbps, time.Second).Link; link.Limiting {
		t.Errorf("measured %+v", link)
	}
}

func TestADropShowsAsAQueueAndASlowerLink(t *testing.T) {
	var b bottleneck
	b.send(1920*kbps, 2500*kbps, time.Second)
	o := b.send(1920*kbps, 500*kbps, 100*ms)
	within(t, "the queue", o.Queue, 150*ms, 400*ms)
	within(t, "the link", o.Link.Rate, 490*kbps, 510*kbps)
	within(t, "the rate behind the queue", o.Queued.Received, 490*kbps, 510*kbps)
}

func TestJitterIsNoQueue(t *testing.T) {
	b := bottleneck{jitter: 30 * ms, random: rand.New(rand.NewPCG(1, 1))}
	for range 100 {
		within(t, "the time with a queue", b.send(720*kbps, 3000*kbps, 100*ms).QueuedFor, 0, 0)
	}
}

func TestALongSilenceEndsInAnOutageThatLeavesNoRateBehind(t *testing.T) {
	var b bottleneck
	b.send(720*kbps, 3000*kbps, time.Second)
	if !b.OnPacket(Arrival{Sent: time.Second, Arrived: time.Hour + 2*time.Second, Size: 1000}, true, 720*kbps) {
		t.Error("a second of silence is no outage")
	}
	if o := b.Observe(2 * time.Second); o != nil {
		t.Errorf("it measured across the outage: %+v", o)
	}
}

func TestWhatCountsAsLost(t *testing.T) {
	for name, c := range map[string]struct {
		gap        time.Duration
		late, want int
	}{"missing packets": {10 * ms, 0, 3}, "not one that came late": {10 * ms, 1, 2}, "none in a fade": {80 * ms, 0, 0}} {
		var counter lossCounter
		counter.onPacket(Arrival{}, c.gap)
		counter.onMissing(3)
		counter.totals(tuning.ReorderWait)
		counter.onMissing(-c.late)
		within(t, name, counter.totals(2*tuning.ReorderWait).Lost, c.want, c.want)
	}
}

func TestLateFramesBringTheNewsOfADropForward(t *testing.T) {
	seenAfter := func(late bool) (sum time.Duration) {
		for seed := range uint64(20) {
			b := bottleneck{jitter: 40 * ms, random: rand.New(rand.NewPCG(seed, 1))}
			b.send(1920*kbps, 2500*kbps, 2*time.Second)
			b.Late = late
			for !b.send(1920*kbps, 1300*kbps, tuning.FrameInterval).HasQueue() {
				sum += tuning.FrameInterval
			}
		}
		return sum
	}
	within(t, "the time that it takes", seenAfter(true), 0, seenAfter(false)-tuning.FrameInterval)
}

func TestASenderThatHadNothingToSendIsInNoOutage(t *testing.T) {
	for missing, outage := range []bool{false, true} {
		var b bottleneck
		b.send(720*kbps, 3000*kbps, time.Second)
		b.OnMissing(missing)
		next := Arrival{Sent: 2 * time.Second, Arrived: time.Hour + 2*time.Second, Size: 1000}
		if got := b.OnPacket(next, true, 720*kbps); got != outage {
			t.Errorf("with %d packets missing, a pause is an outage: %v", missing, got)
		}
	}
}
