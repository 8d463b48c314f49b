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
	// Patient is for a video that is coded once for many, where bits count for more than a frame's age.
	Patient bool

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
	coding coding
	cost   float64
	rate   bitrate.Rate
	frames int
	// thorough is set while the encoder has been told to take its time.
	thorough bool
	// short and spare are for how long a lower rung, or a higher one, has been the better one on balance.
	short, spare time.Duration
	// climbWait grows when a step up, made at climbedAt, does not last.
	climbWait, climbedAt time.Duration
	// droppedAt is the rate that forced the last step down.
	droppedAt bitrate.Rate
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
	// Rate is what frames may take in the long run.
	Rate    bitrate.Rate
	Bytes   int
	Quality codec.Quality
	Took    time.Duration
	// Source is the picture before it was scaled, and Distortion the mean squared error that the encoder then added.
	Source     *image.YCbCr
	Distortion float64
	// KeyIsDue is set if the next frame must be a key frame, so that a new size costs nothing more.
	KeyIsDue bool
}

const (
	// dropWait outlasts an undershoot, since each new size costs a key frame.
	dropWait                     = 2500 * time.Millisecond
	leastClimbWait, maxClimbWait = 2 * time.Second, 32 * time.Second
	// lasting is how long a step up must hold to have been right.
	lasting = 15 * time.Second
	// Another rung must promise worthwhile dB more. Short of a clear gain, the wait for it is drawn out.
	// A step up needs more, since a lull in the motion promises a little, and a larger key frame costs more.
	worthwhile, clearDown, clearUp = 0.15, 0.4, 1.2
	// Until the rate has risen by clearRise, a step up must promise newScene dB, which no lull does, or wait very long.
	clearRise, newScene = 1.3, 4
	// headroom is the processor time that a higher rung must have to spare.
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
	interval = a.interval * time.Duration(r.every(a.fps()))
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

// resize keeps a camera that turns, or a window that is resized, to the work that it was held to.
func (a *Adapter) resize(source image.Point) {
	if a.rungs != nil && a.source == source && a.sizedFor == a.Limits {
		return
	}
	most := math.Inf(1)
	if a.current > 0 {
		most = a.rungs[a.current].work(a.fps())
	}
	a.rungs, a.source, a.sizedFor = ladder(source, fit(source, a.Limits)), source, a.Limits
	a.current, a.frames = 0, 0
	for a.current < len(a.rungs)-1 && a.rungs[a.current].work(a.fps()) > most {
		a.current++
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
	weight, r := min(1, gap.Seconds()/memory.Seconds()), a.rungs[a.current]
	if a.frames == 0 {
		weight = 1
	}
	aim := e.Rate.Bytes(a.interval) * float64(r.every(a.fps()))
	a.coding = a.coding.towards(codingOf(e, aim), weight)
	a.rate += (e.Rate - a.rate).Times(weight)
	a.followCost(e.Took.Seconds()/pixels(r.size), weight)
	// One rung for each frame spreads the work.
	if turn := a.rungs[a.frames%len(a.rungs)]; turn.size != a.source {
		turn.blur.Add(e.Source)
	}
	a.frames++
	if a.frames >= len(a.rungs) {
		a.step(gap, e.KeyIsDue)
	}
}

func (a *Adapter) step(elapsed time.Duration, keyIsDue bool) {
	lower, higher := a.best(a.current, len(a.rungs), 1), a.best(0, a.current+1, headroom)
	overloaded := !a.affords(a.current, 1)
	gain := a.loss(a.current) - a.loss(lower)
	if overloaded && lower > a.current {
		gain = math.Inf(1)
	}
	a.short = credit(a.short, elapsed, gain, clearDown)
	promise := a.loss(a.current) - a.loss(higher)
	a.spare = credit(a.spare, elapsed, promise, clearUp)
	changed := a.rate > a.droppedAt.Times(clearRise) || promise > newScene

	switch {
	case a.short >= dropWait || keyIsDue && a.short >= memory && gain >= clearDown:
		a.limit, a.droppedAt = Bandwidth, a.rate
		if overloaded {
			a.limit, a.droppedAt = CPU, 0
		}
		a.climbWait *= 2
		if a.climbedAt == 0 || a.taken-a.climbedAt > lasting {
			a.climbWait = leastClimbWait
		}
		a.climbWait = min(a.climbWait, maxClimbWait)
		a.moveTo(lower)
	case a.spare >= a.climbWait && changed || a.spare >= maxClimbWait:
		a.climbedAt = a.taken
		a.moveTo(higher)
	}
}

// credit adds to the time for which another rung has promised a gain, or takes from it twice as fast.
func credit(sum, elapsed time.Duration, gain, clearGain float64) time.Duration {
	if gain < worthwhile {
		return max(0, sum-2*elapsed)
	}
	return sum + time.Duration(min(1, gain/clearGain)*float64(elapsed))
}

func (a *Adapter) moveTo(index int) {
	a.coding, a.current, a.short, a.spare = a.foresee(index), index, 0, 0
}

// best returns the rung in a range with the least loss, of those that the processor affords, or else the last.
func (a *Adapter) best(from, to int, margin float64) int {
	best := to - 1
	for i := to - 2; i >= from; i-- {
		if a.affords(i, margin) && a.loss(i) <= a.loss(best) {
			best = i
		}
	}
	return best
}

func (a *Adapter) affords(index int, margin float64) bool {
	return a.rungs[index].work(a.fps())*a.cost*margin <= maxLoad
}

// foresee returns how the encoder would fare on a rung.
func (a *Adapter) foresee(index int) coding {
	from, to := a.rungs[a.current], a.rungs[index]
	return a.coding.scaled(pixels(to.size)/pixels(from.size), float64(from.every(a.fps()))/float64(to.every(a.fps())))
}

func (a *Adapter) loss(index int) float64 {
	r := a.rungs[index]
	return a.foresee(index).loss(r.blur.Distortion(), r.every(a.fps()))
}

// Limit returns why the adapter sends less than the source has.
func (a *Adapter) Limit() Limit {
	if a.current == 0 {
		return None
	}
	return a.limit
}
