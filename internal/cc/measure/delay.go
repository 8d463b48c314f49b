package measure

import (
	"math"
	"sort"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// These bound the log's memory.
const logSpan, maxLogged = 2 * time.Second, 1 << 14

// delayLog is the recent past of a flow: how long packets queued, and how fast they came.
type delayLog struct {
	log        ring.Queue[logged]
	floor      filter.Floor
	ownBacklog time.Duration
	// stalledAt is nil until the link has stood still.
	stalledAt *time.Duration

	// noise is the change in the least wait from one frame's time to the next.
	noise                filter.Median
	sliceEnd             time.Duration
	sliceWait, priorWait time.Duration
}

type logged struct {
	sent, arrived time.Duration
	// own is the wait that the flow's earlier packets would cause on the measured link alone.
	wait, own time.Duration
	total     int // bytes up to and including this packet
}

// add logs a packet that took crossing to pass the link once its turn came.
func (d *delayLog) add(p Arrival, crossing time.Duration) {
	wait := max(0, d.floor.Above(p.Arrived, p.Arrived-p.Sent)-crossing)
	entry := logged{sent: p.Sent, arrived: p.Arrived, wait: wait, total: p.Unreported + p.Size}
	if d.log.Len() > 0 {
		last := d.log.Last()
		entry.sent, entry.arrived = max(p.Sent, last.sent), max(p.Arrived, last.arrived)
		entry.total += last.total
		entry.own = filter.Clamp(d.ownBacklog-(entry.sent-last.sent), 0, wait+crossing)
		if p.Unreported > 0 {
			entry.own = max(entry.own, min(wait, last.own+tuning.LeastTolerance)) // they may have been a probe or a large frame
		}
		if wait-last.wait > tuning.StallJump {
			d.stalledAt = new(entry.arrived)
		}
	}
	d.ownBacklog = entry.own + crossing
	d.log.Push(entry)
	for d.log.Len() > maxLogged || d.log.Len() > 2 && d.log.At(1).arrived < entry.arrived-logSpan {
		d.log.Pop()
	}
	if entry.arrived >= d.sliceEnd || d.log.Len() == 1 {
		d.noise.Add(d.sliceWait - d.priorWait)
		d.sliceEnd, d.priorWait, d.sliceWait = entry.arrived+tuning.FrameInterval, d.sliceWait, wait
	}
	d.sliceWait = min(d.sliceWait, wait)
}

// restart begins again after an outage, since a rate taken across it would be near zero.
func (d *delayLog) restart(now time.Duration) {
	d.stalledAt = &now
	for d.log.Len() > 0 {
		d.log.Pop()
	}
}

func (d *delayLog) latest() time.Duration { return d.log.Last().arrived }

// span returns how much time the log covers.
func (d *delayLog) span() time.Duration {
	if d.log.Len() == 0 {
		return 0
	}
	return d.latest() - d.log.At(0).arrived
}

// before returns the index of the last packet that arrived span or more before the latest.
func (d *delayLog) before(span time.Duration) int {
	since := d.latest() - span
	return max(0, sort.Search(d.log.Len(), func(i int) bool { return d.log.At(i).arrived > since })-1)
}

// standing returns the wait that every packet has met for a while, and the flow's own part in it.
// Jitter, one large frame or one stall makes some packets late; only a backlog makes all of them.
func (d *delayLog) standing() (wait, own time.Duration) {
	wait, own = math.MaxInt64, math.MaxInt64
	for i := d.before(d.window()); i < d.log.Len(); i++ {
		wait, own = min(wait, d.log.At(i).wait), min(own, d.log.At(i).own)
	}
	return wait, own
}

// window is how long a queue must stand to be believed.
func (d *delayLog) window() time.Duration {
	return filter.Clamp(tuning.WindowPerNoise*d.noise.Value(), tuning.LeastWindow, tuning.MostWindow)
}

func (d *delayLog) tolerance() time.Duration {
	return min(tuning.LeastTolerance+2*d.noise.Value(), tuning.MostTolerance)
}

// queuedFor returns for how long all packets have waited more than least.
func (d *delayLog) queuedFor(least time.Duration) time.Duration {
	first := d.log.Len() - 1
	for first > 0 && d.log.At(first-1).wait > least {
		first--
	}
	return d.latest() - d.log.At(first).arrived
}

func (d *delayLog) sinceStall() time.Duration {
	if d.stalledAt == nil {
		return math.MaxInt64
	}
	return d.latest() - *d.stalledAt
}

// flow measures the packets that arrived in about the last span.
func (d *delayLog) flow(span time.Duration) Flow {
	first, last := d.log.At(d.before(span)), d.log.Last()
	bytes := last.total - first.total
	return Flow{
		Sent:     bitrate.Of(bytes, max(last.sent-first.sent, time.Millisecond)),
		Received: bitrate.Of(bytes, max(last.arrived-first.arrived, time.Millisecond)),
	}
}

func (d *delayLog) rebase(wait time.Duration) {
	d.floor.Raise(wait)
	for i := range d.log.Len() {
		d.log.At(i).wait = max(0, d.log.At(i).wait-wait)
	}
}
