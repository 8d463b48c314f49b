package adapt

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// fit returns the largest size of a source's shape that the limits allow. One that had to shrink has even sides.
func fit(source image.Point, limits codec.VideoLimits) image.Point {
	size, long := source, max(source.X, source.Y)
	for side := (long - 1) &^ 1; !limits.Allow(size) && side > 0; side -= 2 {
		size = source.Mul(side).Div(long)
		size = image.Pt(max(2, size.X&^1), max(2, size.Y&^1))
	}
	return size
}

// FrameLimiter thins frames out to a peer's highest frame rate. The zero value is ready for use.
type FrameLimiter struct {
	// next is when a frame may follow the last one, if there has been one.
	next    time.Duration
	started bool
}

// Period returns the time that each frame has at a limit, or zero for none.
func Period(limits codec.VideoLimits) time.Duration {
	if limits.FrameRate == 0 {
		return 0
	}
	return time.Second / time.Duration(limits.FrameRate)
}

// Allows reports whether a frame may be sent. One may be a little early, since capture times jitter.
func (l *FrameLimiter) Allows(now, period time.Duration) bool {
	wait := l.next - now
	return !l.started || period == 0 || wait <= period/8 || wait > 2*period // the last: the clock has stepped back
}

// OnFrame takes a frame that is sent, from a source that has one each interval.
func (l *FrameLimiter) OnFrame(now, period, interval time.Duration) {
	if !l.started || l.next-now > 2*period {
		l.next, l.started = now, true
	}
	// The next one makes up for the wait for the source, or 30 frames a second would halve to fit 25.
	l.next = max(l.next, now-min(period, interval)) + period
}
