package adapt

import (
	"image"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// Adapter chooses the size and pace of one source's frames. It starts with the
// source's own. The zero value is ready for use.
type Adapter struct {
	// Limits are the peer's, which hold whatever the rate. They may change between pictures.
	Limits codec.VideoLimits

	limiter FrameLimiter
	// source is the size, and sizedFor the limits, that rungs were made for.
	source   image.Point
	sizedFor codec.VideoLimits

	rungs   []rung
	current int
	limit   Limit

	// interval is the time between the pictures that the limits let through, and the others are capture times.
	interval                          time.Duration
	offered, latest, taken, encodedAt time.Duration

	// These follow the last half second of frames. cost is the seconds to encode a pixel, which holds on any rung.
	rate    bitrate.Rate
	quality codec.Quality
	cost    float64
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
	Rate    bitrate.Rate
	Bytes   int
	Quality codec.Quality
	Took    time.Duration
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
	// outageGap between frames says nothing of the rate that the link will have.
	outageGap = 500 * time.Millisecond
	memory    = 500 * time.Millisecond
)

// Take is told of each picture. It says whether to send it, at what size, and how long it will be on show.
func (a *Adapter) Take(captured time.Duration, source image.Point) (size image.Point, interval time.Duration, ok bool) {
	period, gap := Period(a.Limits), captured-a.offered
	a.offered = captured
	if !a.limiter.Allows(captured, period) {
		return a.rungs[a.current].size, a.interval, false
	}
	a.limiter.OnFrame(captured, period, max(0, gap))
	a.follow(captured, period)
	a.resize(source)
	r := a.rungs[a.current]
	// Whole multiples keep the frames evenly spaced.
	interval = a.interval * time.Duration(max(1, math.Ceil(a.fps()/r.maxFPS-0.2)))
	if interval > a.interval && captured-a.taken < interval-a.interval/2 && captured >= a.taken {
		return r.size, interval, false
	}
	a.taken = captured
	return r.size, interval, true
}

// follow measures the source's pace.
func (a *Adapter) follow(captured, least time.Duration) {
	if a.rungs == nil {
		a.interval, a.climbWait, a.limit, a.encodedAt = max(time.Second/30, least), leastClimbWait, None, captured
	} else {
		// One long gap must not buy one huge frame, so the interval follows slowly.
		a.interval += (max(time.Millisecond, min(captured-a.latest, 2*a.interval, time.Second)) - a.interval) / 8
	}
	a.latest = captured
}

// resize keeps a camera that turns, or a window that is resized, on a rung that the rate allows.
func (a *Adapter) resize(source image.Point) {
	if a.rungs != nil && a.source == source && a.sizedFor == a.Limits {
		return
	}
	a.rungs, a.source, a.sizedFor = ladder(fit(source, a.Limits)), source, a.Limits
	if a.current > 0 {
		a.current = a.best(1, a.rate)
	}
}

func (a *Adapter) fps() float64 { return 1 / a.interval.Seconds() }

// OnEncoded takes the result of the last picture that was taken.
func (a *Adapter) OnEncoded(e Encoded) {
	gap := a.taken - a.encodedAt
	// Frames that are too large for the rate come rarely too, and that is no outage.
	longest := max(outageGap, 2*a.interval, min(3*e.Rate.TimeFor(e.Bytes), 3*outageGap))
	a.encodedAt = a.taken
	if gap < 0 || gap > longest {
		return
	}
	weight := min(1, gap.Seconds()/memory.Seconds())
	if a.rate == 0 {
		weight = 1
	}
	a.rate += (e.Rate - a.rate).Times(weight)
	a.quality += (e.Quality - a.quality) * codec.Quality(weight)
	a.cost += (e.Took.Seconds()/pixels(a.rungs[a.current].size) - a.cost) * weight
	a.step(gap, e.KeyIsDue)
}

func (a *Adapter) step(elapsed time.Duration, keyIsDue bool) {
	// A picture that is easy to code, such as a slide, keeps its size at any rate, and wins it back sooner.
	keepAt, climbAt := a.rate, a.rate
	if a.quality >= codec.Sharp {
		keepAt = bitrate.Unlimited
	}
	if a.quality >= codec.Transparent && a.current > 0 {
		climbAt = max(a.rate, a.rungs[a.current-1].need(a.fps()).Times(headroom))
	}
	lower, higher := a.best(1, keepAt), a.best(headroom, climbAt)
	a.short, a.spare = during(lower > a.current, a.short+elapsed), during(higher < a.current, a.spare+elapsed)

	switch {
	case a.short >= dropWait || keyIsDue && a.short >= memory:
		a.limit = Bandwidth
		if a.best(1, bitrate.Unlimited) == lower {
			a.limit = CPU
		}
		a.climbWait *= 2
		if a.climbedAt == 0 || a.taken-a.climbedAt > lasting {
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
