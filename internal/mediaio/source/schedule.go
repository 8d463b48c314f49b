package source

import (
	"context"
	"math/bits"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// maxLag is how far sound, or the decoding of a file, may fall behind and still
// catch up. Without it, every hiccup of the machine would be heard.
const maxLag = 200 * time.Millisecond

// rate is so many ticks (pictures, samples or blocks of samples) in so many seconds.
type rate struct{ ticks, seconds int64 }

var sampleRate = rate{codec.SampleRate, 1}

func (r rate) duration(ticks int64) time.Duration {
	return time.Duration(mulDiv(ticks, r.seconds*int64(time.Second), r.ticks))
}

// tickAt returns the last tick whose duration is no more than elapsed.
func (r rate) tickAt(elapsed time.Duration) int64 {
	tick := mulDiv(int64(elapsed), r.ticks, r.seconds*int64(time.Second))
	if r.duration(tick+1) <= elapsed { // durations are rounded down
		tick++
	}
	return tick
}

// mulDiv returns a*b/c. At 30000:1001, a*b outgrows 64 bits within four days.
func mulDiv(a, b, c int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	quotient, _ := bits.Div64(high, low, uint64(c))
	return int64(quotient)
}

// schedule counts ticks from its first use, without drift.
type schedule struct {
	rate      rate
	tolerance time.Duration // ticks that are later than this are skipped
	start     time.Time
	next      int64
	lateness  lowest[time.Duration]
}

// upcoming returns the time of the next count ticks, after skipping any that are too late.
func (s *schedule) upcoming(count int64) time.Time {
	now := time.Now()
	if s.start.IsZero() {
		s.start = now
	}
	if elapsed := now.Sub(s.start); count > 0 && elapsed > s.rate.duration(s.next)+s.tolerance {
		s.next += (s.rate.tickAt(elapsed) - s.next) / count * count
	}
	return s.start.Add(s.rate.duration(s.next))
}

// wait blocks until the next count ticks are due, and returns the first and its time.
func (s *schedule) wait(ctx context.Context, count int) (tick int64, due time.Time, err error) {
	if err := ctx.Err(); err != nil {
		return 0, time.Time{}, err
	}
	due = s.upcoming(int64(count))
	if err := sleepUntil(ctx, due); err != nil {
		return 0, time.Time{}, err
	}
	tick = s.next
	s.next += int64(count)
	return tick, due, nil
}

// stamp returns the time of a tick that has just come from a device. The device sets the
// pace, so the schedule moves to a tick that is early, and to ticks that all come late.
func (s *schedule) stamp() time.Time {
	due := s.upcoming(1)
	s.next++
	shift := time.Since(due)
	lasting := s.lateness.add(max(0, shift))
	if shift > 0 {
		shift = lasting
	}
	s.start = s.start.Add(shift)
	return due.Add(shift)
}

// positions adds up a decoder's steps.
type positions struct {
	rate       rate
	tick, step int64
}

// next returns where in its input the unit with that step lies.
func (p *positions) next(step int64, isKnown bool) time.Duration {
	isFirst := p.step == 0
	if isKnown || isFirst {
		p.step = step
	}
	if !isFirst {
		p.tick += p.step
	}
	return p.rate.duration(p.tick)
}

// fileClock says when the units of files are due. If one file falls behind, all that share the clock are put back.
type fileClock struct {
	mu     sync.Mutex
	origin time.Time
}

func (c *fileClock) due(position time.Duration) time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.origin.Add(position)) > maxLag {
		c.origin = time.Now().Add(-position)
	}
	return c.origin.Add(position)
}

// resume makes a position due at once.
func (c *fileClock) resume(position time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.origin = time.Now().Add(-position)
}

func sleepUntil(ctx context.Context, due time.Time) error {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(due)):
	}
	return ctx.Err()
}
