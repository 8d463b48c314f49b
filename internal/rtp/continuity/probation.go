package continuity

import (
	"math"
	"time"
)

const (
	// A verdict needs this many frames, over this long.
	leastFrames, leastProbation = 4, 200 * time.Millisecond
	// maxProbation is when a delay that nothing explains is left as it is.
	maxProbation = 5 * time.Second
	// levelSlope is the change of delay, as a share of the time, under which it counts as level. A queue
	// is that steady only if the link is just as fast as the sender. After maxHold, on a path that is
	// known to be isClear, clearSlope will do.
	levelSlope, clearSlope = 0.04, 0.10
	// maxHold is the longest that packets stay suspect. They no longer are once their delay has moved by leastMove.
	maxHold, leastMove = 700 * time.Millisecond, 60 * time.Millisecond
	// sameTime is how long before a packet another may have come, and still have met the same queue.
	sameTime = 50 * time.Millisecond
)

// probation watches the frames after a sudden rise in delay. A backlog drains or grows,
// and delays all else on the path too. The lag of a clock that stood still stays as it is.
type probation struct {
	open  bool
	cause Cause
	// before and after are the last frame, and the number of the last packet, before the rise.
	before sample
	after  int64
	// target is the transit that the frames would have with a right clock.
	target time.Duration

	// risen is the frame at the latest rise, and first the last of any that came in a bunch with it.
	risen, first sample
	// least is the quickest transit since.
	least time.Duration
	trend trend
	// stalls counts the rises that followed each other too closely to be judged apart.
	stalls int

	holding   bool
	holdUntil time.Duration
}

func (p *probation) begin(c *clock, s sample) {
	*p = probation{open: true, cause: ClockPaused, before: c.last, after: c.number, target: c.expected(s)}
	if s.captured < c.last.captured {
		p.cause = ClockStepped
	}
	p.risen, p.first, p.least = s, s, s.transit()
	// Nothing is gained by holding slides back, since the next would not come in time.
	p.holding = c.audio || c.interval*leastFrames <= maxHold
	p.holdUntil = s.at + min(maxHold, leastProbation+s.lagSince(c.last))
}

// stallsAgain takes a further rise. It reports whether the clock stops between all frames,
// as that of a screen share does if each is given the same duration.
func (p *probation) stallsAgain(s sample, path witness) bool {
	if p.trend.count < leastFrames {
		p.stalls++
	}
	isClear, _ := p.askPath(s, path)
	p.risen, p.first, p.least = s, s, s.transit()
	p.trend, p.holding = trend{}, false
	return isClear && p.stalls > 1
}

// askPath reports whether the path is known to have no such delay, or known to have it.
func (p *probation) askPath(s sample, path witness) (isClear, congested bool) {
	if s.timed && p.before.timed {
		return true, false // lagSince has left the path out already
	}
	delay, known := path(p.risen.at - sameTime)
	congested = known && delay >= min(p.first.lagSince(p.before), s.lagSince(p.before))/2
	return known && !congested, congested
}

// confirms takes a frame, and reports whether the clock is now known to have lagged.
func (p *probation) confirms(s sample, path witness) bool {
	age, lag := s.at-p.risen.at, p.risen.lagSince(p.before)
	if s.lagSince(p.before) < lag/2 || age > maxProbation {
		p.open = false
		return false
	}
	// A source that starts again may first flush a buffer of its own, or be slow over a key frame.
	if age < sameTime && s.lagSince(p.first) < -leastMove/4 {
		p.first, p.trend = s, trend{}
	}
	moved := s.lagSince(p.first)
	p.least = min(p.least, s.transit())
	p.trend.add(age.Seconds(), moved.Seconds())

	isClear, congested := p.askPath(s, path)
	if congested || s.at >= p.holdUntil || moved.Abs() > max(leastMove, lag/16) {
		p.holding = false
	}
	switch {
	case congested || age < leastProbation:
		return false
	case isClear && age >= maxHold:
		return p.trend.steepest() < clearSlope
	default:
		return p.trend.count >= leastFrames && (isClear || p.stalls == 0) && p.trend.steepest() < levelSlope
	}
}

// trend fits a line to points, by least squares.
type trend struct {
	count            int
	x, y, xx, xy, yy float64
}

func (t *trend) add(x, y float64) {
	t.count++
	t.x, t.y = t.x+x, t.y+y
	t.xx, t.xy, t.yy = t.xx+x*x, t.xy+x*y, t.yy+y*y
}

// steepest returns the greatest slope, up or down, that the points allow. So more jitter needs more of them.
func (t *trend) steepest() float64 {
	const standardErrors = 2.5
	n := float64(t.count)
	xx, xy, yy := t.xx-t.x*t.x/n, t.xy-t.x*t.y/n, t.yy-t.y*t.y/n
	if xx <= 0 {
		return math.Inf(1)
	}
	slope := xy / xx
	variance := max(0, yy-slope*xy) / max(1, n-2)
	return math.Abs(slope) + standardErrors*math.Sqrt(variance/xx)
}
