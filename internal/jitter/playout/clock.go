// Package playout says when each frame should be shown.
package playout

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// Clock is a playout clock: it says when each frame should be shown. It waits
// out jitter and repairs as far as that pays, but not a backlog, so frames behind
// one are late, and the controller can see that. The zero value is ready for use.
type Clock struct {
	// Bounds, if set, are the sender's on the delay beyond the quickest frame's transit.
	Bounds *DelayBounds
	// Startup and Floor are what the sender's buckets need on this link, for the first frame and for
	// all. They count from the transit of an empty frame, which is Crossing less than the next one's.
	Startup, Floor, Crossing time.Duration
	// Companion, if set, returns the offset that other streams need to play in step with this one.
	Companion func() (offset time.Duration, ok bool)

	frames ring.Queue[transit]
	holds  holds
	// offset is added to a capture time to give its playout time. It moves towards goal.
	offset, goal time.Duration
	// base is the quickest transit of late, and need the offset that suits this stream alone.
	base, need time.Duration
	// standing is the quickest transit of the last moments, which includes any backlog.
	standing  time.Duration
	at, aimed time.Duration
}

// DelayBounds are those of RTP's playout-delay extension.
type DelayBounds struct{ Least, Most time.Duration }

// transit is a frame's arrival time less its capture time, which is on another clock.
type transit struct{ at, took, crossing time.Duration }

const (
	// baseMemory is how long delay must stand before it counts as part of the path.
	baseMemory = 10 * time.Second
	// standingMemory is how long it must stand to count as a backlog. Repairs take less.
	standingMemory  = time.Second
	measureInterval = 100 * time.Millisecond
	maxFrames       = 2048

	minPlayoutDelay = 40 * time.Millisecond
	// MaxDelay is the most that a stream waits for its own sake.
	MaxDelay = 290 * time.Millisecond
	// MaxAskedDelay is the most that a sender's bounds can make a frame wait.
	MaxAskedDelay = 4 * time.Second
	playoutMargin = 15 * time.Millisecond
	// Playout may run this much slower than real time, or faster.
	slowDown, speedUp = 0.15, 0.25
	// leap is a change of delay that would take too long at that pace.
	leap = 500 * time.Millisecond
)

// OnFrame takes a frame that became whole now.
func (p *Clock) OnFrame(now, captured time.Duration) {
	took := now - captured
	for p.frames.Len() >= maxFrames || p.frames.Len() > 0 && p.frames.At(0).at < now-baseMemory {
		p.frames.Pop()
	}
	p.frames.Push(transit{now, took, p.Crossing})
	first := p.frames.Len() == 1
	if first {
		p.standing, p.aimed = took, now
	}
	p.holds.add(took - p.standing)
	if first || now-p.aimed >= measureInterval {
		p.measure(now)
	}
	p.aim()
	if first || (p.goal-p.offset).Abs() > leap {
		p.offset = p.goal
	}
	if first && p.Startup > 0 && p.Bounds == nil {
		p.offset, p.at = min(p.goal, took+max(p.Startup-p.Crossing, playoutMargin)), now
	}
	// A late frame has stopped playout already, so the delay can grow by that much unseen.
	p.offset = max(p.offset, min(took, p.goal))
	p.offset += clamp(p.goal-p.offset, -scale(now-p.at, speedUp), scale(now-p.at, slowDown))
	// No frame is held for long, whatever its timestamp says.
	p.offset, p.at = min(p.offset, took+p.goal-p.base+leap), now
}

// OnLoss takes a frame that never came, and when the one came that showed it.
func (p *Clock) OnLoss(shown, captured time.Duration) { p.holds.add(shown - captured - p.standing) }

func (p *Clock) measure(now time.Duration) {
	base := p.frames.Last().took
	empty, standing := base, base
	for i := range p.frames.Len() {
		frame := p.frames.At(i)
		empty = min(empty, frame.took-frame.crossing)
		base = min(base, frame.took)
		if frame.at >= now-standingMemory {
			standing = min(standing, frame.took)
		}
	}
	p.holds.age(now - p.aimed)
	wait := max(p.holds.best(), empty+p.Floor-base)
	p.base, p.need = base, p.bounded(base, base+min(wait, MaxDelay))
	p.standing, p.aimed = standing, now
}

func (p *Clock) aim() {
	p.goal = p.need
	if p.Companion == nil {
		return
	}
	if offset, ok := p.Companion(); ok {
		p.goal = p.bounded(p.base, max(p.need, offset))
	}
}

func (p *Clock) bounded(base, offset time.Duration) time.Duration {
	if p.Bounds == nil {
		return offset
	}
	return base + min(clamp(offset-base, p.Bounds.Least, p.Bounds.Most), MaxAskedDelay)
}

// Due returns when to show a frame. It means nothing before the first OnFrame.
func (p *Clock) Due(captured time.Duration) time.Duration { return captured + p.offset }

// Need returns the quickest transit of late, and the offset that suits this stream alone.
func (p *Clock) Need() (base, offset time.Duration) { return p.base, p.need }

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

func clamp(value, low, high time.Duration) time.Duration { return max(low, min(value, high)) }
