package adapt

import (
	"image"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Adapter chooses the size and pace of one source's frames. It starts with the
// source's own. The zero value is ready for use.
type Adapter struct {
	rungs   []rung
	current int
	limit   Limit

	// interval is the time between the source's pictures, and the others are capture times.
	interval                 time.Duration
	latest, taken, encodedAt time.Duration

	// These follow the last half second of frames. cost is the seconds to encode a pixel, which holds on any rung.
	rate            bitrate.Rate
	quantizer, cost float64
	// short and spare are for how long a lower rung, or a higher one, has been the right one.
	short, spare time.Duration
	// climbWait grows when a step up, made at climbedAt, does not last.
	climbWait, climbedAt time.Duration
}

// Limit is the reason for sending less than the source, in the words of W3C getStats.
type Limit string

// The reasons.
const (
	None      Limit = "none"
	Bandwidth Limit = "bandwidth"
	CPU       Limit = "cpu"
)

// Encoded is what became of a picture.
type Encoded struct {
	Rate  bitrate.Rate
	Bytes int
	// Quantizer runs from 0, the finest, to 63.
	Quantizer int
	Took      time.Duration
	// KeyIsDue is set if the next frame must be a key frame, so that a new size costs nothing more.
	KeyIsDue bool
}

const (
	// dropWait outlasts an undershoot, since each new size costs a key frame.
	dropWait                     = 2500 * time.Millisecond
	leastClimbWait, maxClimbWait = 2 * time.Second, 32 * time.Second
	// lasting is how long a step up must hold to have been right.
	lasting = 15 * time.Second
	// headroom is what a higher rung must have to spare.
	headroom = 1.4
	// maxLoad is the share of the time that encoding may take.
	maxLoad = 0.85
	// A picture that is easy to code, such as a slide, keeps its size at any rate, and wins it back sooner.
	sharpQuantizer, idleQuantizer = 12, 3
	// outageGap between frames says nothing of the rate that the link will have.
	outageGap = 500 * time.Millisecond
	memory    = 500 * time.Millisecond
)

// Take is told of each picture. It says whether to send it, at what size, and how long it will be on show.
func (a *Adapter) Take(captured time.Duration, source image.Point) (size image.Point, interval time.Duration, ok bool) {
	first := a.rungs == nil
	if first {
		a.interval, a.climbWait, a.limit, a.encodedAt = time.Second/30, leastClimbWait, None, captured
	} else {
		// One long gap must not buy one huge frame, so the interval follows slowly.
		a.interval += (max(time.Millisecond, min(captured-a.latest, 2*a.interval, time.Second)) - a.interval) / 8
	}
	if a.latest = captured; first || a.rungs[0].size != source {
		// A camera that turns, or a window that is resized, stays on a rung that the limits allow.
		a.rungs = ladder(source)
		if a.current > 0 {
			a.current = a.best(1, a.rate)
		}
	}
	r := a.rungs[a.current]
	// Whole multiples keep the frames evenly spaced.
	interval = a.interval * time.Duration(max(1, math.Ceil(a.fps()/r.maxFPS-0.2)))
	if interval > a.interval && captured-a.taken < interval-a.interval/2 && captured >= a.taken {
		return r.size, interval, false
	}
	a.taken = captured
	return r.size, interval, true
}

func (a *Adapter) fps() float64 { return 1 / a.interval.Seconds() }

// OnEncoded takes the result of the last picture that was taken.
func (a *Adapter) OnEncoded(e Encoded) {
	gap := a.taken - a.encodedAt
	// Frames that are too large for the rate come rarely too, and that is no outage.
	longest := max(outageGap, 2*a.interval, min(3*e.Rate.TimeFor(e.Bytes), 3*outageGap))
	if a.encodedAt = a.taken; gap < 0 || gap > longest {
		return
	}
	weight := min(1, gap.Seconds()/memory.Seconds())
	if a.rate == 0 {
		weight = 1
	}
	a.rate += (e.Rate - a.rate).Times(weight)
	a.quantizer += (float64(e.Quantizer) - a.quantizer) * weight
	a.cost += (e.Took.Seconds()/pixels(a.rungs[a.current].size) - a.cost) * weight
	a.step(gap, e.KeyIsDue)
}

func (a *Adapter) step(elapsed time.Duration, keyIsDue bool) {
	keepAt, climbAt := a.rate, a.rate
	if a.quantizer <= sharpQuantizer {
		keepAt = bitrate.Unlimited
	}
	if a.quantizer <= idleQuantizer && a.current > 0 {
		climbAt = max(a.rate, a.rungs[a.current-1].need(a.fps()).Times(headroom))
	}
	lower, higher := a.best(1, keepAt), a.best(headroom, climbAt)
	a.short, a.spare = during(lower > a.current, a.short+elapsed), during(higher < a.current, a.spare+elapsed)

	switch {
	case a.short >= dropWait || keyIsDue && a.short >= memory:
		if a.limit = Bandwidth; a.best(1, bitrate.Unlimited) == lower {
			a.limit = CPU
		}
		if a.climbWait *= 2; a.climbedAt == 0 || a.taken-a.climbedAt > lasting {
			a.climbWait = leastClimbWait
		}
		a.current, a.short, a.climbWait = lower, 0, min(a.climbWait, maxClimbWait)
	case a.spare >= a.climbWait:
		a.current, a.spare, a.climbedAt = higher, 0, a.taken
	}
}

func during(holds bool, length time.Duration) time.Duration {
	if holds {
		return length
	}
	return 0
}

// best returns the highest rung that a rate and the processor allow, with a margin.
func (a *Adapter) best(margin float64, rate bitrate.Rate) int {
	for i, r := range a.rungs {
		if r.need(a.fps()).Times(margin) <= rate && r.work(a.fps())*a.cost*margin <= maxLoad {
			return i
		}
	}
	return len(a.rungs) - 1
}

// Limit returns why the adapter sends less than the source has.
func (a *Adapter) Limit() Limit {
	if a.current == 0 {
		return None
	}
	return a.limit
}
