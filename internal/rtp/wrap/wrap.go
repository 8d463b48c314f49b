// Package wrap extends counters that wrap around, such as RTP sequence numbers.
package wrap

// MaxDropout is the longest step in sequence numbers that is no restart, from RFC 3550, appendix A.1.
const MaxDropout = 3000

// Counter follows one wrapping counter. The zero value is ready for use.
type Counter[T uint16 | uint32] struct {
	last    int64
	started bool
}

// Extend returns the 64-bit value nearest to the one before it.
func (c *Counter[T]) Extend(value T) int64 {
	if !c.started {
		c.last, c.started = int64(value), true
	}
	c.last = Nearest(c.last, value)
	return c.last
}

// Nearest returns the number closest to anchor whose low bits equal value.
func Nearest[T uint16 | uint32](anchor int64, value T) int64 {
	ahead := value - T(anchor)
	if ahead > ^T(0)/2 {
		return anchor - int64(-ahead)
	}
	return anchor + int64(ahead)
}
