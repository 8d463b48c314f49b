package cc

import (
	"sort"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// arrival is one packet's passage. Its two times are on different clocks.
type arrival struct {
	sent, arrived time.Duration
	size          int
}

// arrivals is the recent past of a flow: how long packets queued, and how fast they came.
type arrivals struct {
	log        ring.Queue[logged]
	floor      delayFloor
	ownBacklog time.Duration
	// stalledAt is when the link last stood still between two packets, as a radio does.
	stalledAt time.Duration
	stalled   bool
	// noise is the change in the least wait from one slice of time to the next.
	noise                typical
	sliceEnd             time.Duration
	sliceWait, priorWait time.Duration
}

type logged struct {
	sent, arrived time.Duration
	// own is the wait that the flow's earlier packets would cause on the measured link alone.
	wait, own time.Duration
	total     int // bytes up to and including this packet
}

const (
	arrivalsSpan = 2 * time.Second
	maxArrivals  = 1 << 14
	// stallJump is more wait than another call's frame can put between two packets.
	stallJump  = 45 * time.Millisecond
	noiseSlice = 33 * time.Millisecond
)

// add logs a packet that took crossing to pass the link once its turn came.
func (a *arrivals) add(p arrival, crossing time.Duration) {
	wait := max(0, a.floor.above(p.arrived, p.arrived-p.sent)-crossing)
	entry := logged{sent: p.sent, arrived: p.arrived, wait: wait, total: p.size}
	if a.log.Len() > 0 {
		last := a.log.Last()
		entry.sent, entry.arrived = max(p.sent, last.sent), max(p.arrived, last.arrived)
		entry.total += last.total
		if entry.wait-last.wait > stallJump {
			a.stalledAt, a.stalled = entry.arrived, true
		}
		entry.own = clamp(a.ownBacklog-(entry.sent-last.sent), 0, wait+crossing)
	}
	a.ownBacklog = entry.own + crossing
	a.log.Push(entry)
	for a.log.Len() > maxArrivals || a.log.Len() > 2 && a.log.At(1).arrived < entry.arrived-arrivalsSpan {
		a.log.Pop()
	}

	if entry.arrived >= a.sliceEnd || a.log.Len() == 1 {
		a.noise.add(a.sliceWait - a.priorWait)
		a.sliceEnd, a.priorWait, a.sliceWait = entry.arrived+noiseSlice, a.sliceWait, wait
	}
	a.sliceWait = min(a.sliceWait, wait)
}

// forget empties the log.
func (a *arrivals) forget() {
	for a.log.Len() > 0 {
		a.log.Pop()
	}
}

// latest returns the time of the last arrival.
func (a *arrivals) latest() time.Duration { return a.log.Last().arrived }

// span returns how much time the log covers.
func (a *arrivals) span() time.Duration {
	if a.log.Len() == 0 {
		return 0
	}
	return a.latest() - a.log.At(0).arrived
}

// before returns the index of the last packet that arrived span or more before the latest.
func (a *arrivals) before(span time.Duration) int {
	since := a.latest() - span
	return max(0, sort.Search(a.log.Len(), func(i int) bool { return a.log.At(i).arrived > since })-1)
}

// standing returns the wait that every packet has met for a while. Jitter, one
// large frame or one stall makes some packets late; only a backlog makes all of them.
func (a *arrivals) standing() time.Duration {
	return a.least(func(p *logged) time.Duration { return p.wait })
}

// ownStanding returns the part of that wait that the flow's own large frames explain.
func (a *arrivals) ownStanding() time.Duration {
	return a.least(func(p *logged) time.Duration { return p.own })
}

func (a *arrivals) least(of func(*logged) time.Duration) time.Duration {
	least := of(a.log.Last())
	for i := a.before(a.patience()); i < a.log.Len(); i++ {
		least = min(least, of(a.log.At(i)))
	}
	return least
}

// patience is how long a queue must stand to be believed.
func (a *arrivals) patience() time.Duration {
	return clamp(6*a.noise.value(), 45*time.Millisecond, 150*time.Millisecond)
}

// tolerance is the standing queue that noise alone does not explain.
func (a *arrivals) tolerance() time.Duration {
	return min(20*time.Millisecond+2*a.noise.value(), 80*time.Millisecond)
}

// queuedFor returns for how long all packets have waited more than least.
func (a *arrivals) queuedFor(least time.Duration) time.Duration {
	first := a.log.Len() - 1
	for first > 0 && a.log.At(first-1).wait > least {
		first--
	}
	return a.latest() - a.log.At(first).arrived
}

// stalledWithin reports whether the link has lately stood still.
func (a *arrivals) stalledWithin(span time.Duration) bool {
	return a.stalled && a.latest()-a.stalledAt <= span
}

// flow is the rate at which the same packets were sent, and received.
type flow struct{ sent, received bitrate.Rate }

// flow measures the packets that arrived in about the last span.
func (a *arrivals) flow(span time.Duration) flow {
	first, last := a.log.At(a.before(span)), a.log.Last()
	bytes := last.total - first.total
	return flow{
		sent:     bitrate.Of(bytes, max(last.sent-first.sent, time.Millisecond)),
		received: bitrate.Of(bytes, max(last.arrived-first.arrived, time.Millisecond)),
	}
}

// rebase takes a standing wait as part of the path from now on.
func (a *arrivals) rebase(wait time.Duration) {
	a.floor.value += wait
	for i := range a.log.Len() {
		a.log.At(i).wait = max(0, a.log.At(i).wait-wait)
	}
}
