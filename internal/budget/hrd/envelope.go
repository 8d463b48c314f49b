package hrd

import (
	"math/bits"
	"sort"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// stretch is a run of frames. At a rate R it drains bits - R x span from the buffer.
type stretch struct {
	span time.Duration
	bits int64
}

func (s stretch) plus(t stretch) stretch  { return stretch{s.span + t.span, s.bits + t.bits} }
func (s stretch) minus(t stretch) stretch { return stretch{s.span - t.span, s.bits - t.bits} }

func (s stretch) rate() bitrate.Rate { return bitrate.Rate(float64(s.bits) / s.span.Seconds()) }

// faster compares the rates of two stretches exactly. Hours of nanoseconds times bits outgrow 64 bits.
func (s stretch) faster(t stretch) bool {
	high, low := bits.Mul64(uint64(s.bits), uint64(t.span))
	otherHigh, otherLow := bits.Mul64(uint64(t.bits), uint64(s.span))
	return high > otherHigh || high == otherHigh && low > otherLow
}

// envelope holds the stretches that drain most at some rate: an upper convex hull, by rising span.
type envelope []stretch

// with adds a stretch that is no shorter than any before it.
func (e envelope) with(s stretch) envelope {
	if len(e) > 0 && s.bits <= e[len(e)-1].bits {
		return e
	}
	for n := len(e); n > 0 && (e[n-1].span == s.span || n > 1 && !e[n-1].minus(e[n-2]).faster(s.minus(e[n-1]))); n-- {
		e = e[:n-1]
	}
	return append(e, s)
}

// either returns the envelope of the stretches of both.
func either(a, b envelope) envelope {
	both := make(envelope, 0, len(a)+len(b))
	for len(a)+len(b) > 0 {
		if len(a) == 0 || len(b) > 0 && b[0].span < a[0].span {
			a, b = b, a
		}
		both, a = both.with(a[0]), a[1:]
	}
	return both
}

// joined returns the envelope of every stretch of a plus every stretch of b: their Minkowski sum.
func joined(a, b envelope) envelope {
	sums := make(envelope, 0, len(a)+len(b))
	for {
		sums = sums.with(a[0].plus(b[0]))
		if len(a)+len(b) == 2 {
			return sums
		}
		if len(a) == 1 || len(b) > 1 && b[1].minus(b[0]).faster(a[1].minus(a[0])) {
			a, b = b, a
		}
		a = a[1:]
	}
}

// drain returns the most that any stretch takes from a buffer that fills at a rate.
func (e envelope) drain(rate bitrate.Rate) float64 {
	worst := e[sort.Search(len(e)-1, func(i int) bool { return e[i+1].minus(e[i]).rate() <= rate })]
	return float64(worst.bits) - rate.Bits(worst.span)
}

// corners returns the rates at which one stretch takes over from the next.
func (e envelope) corners() (rates []bitrate.Rate) {
	for i := 1; i < len(e); i++ {
		rates = append(rates, e[i].minus(e[i-1]).rate())
	}
	return rates
}
