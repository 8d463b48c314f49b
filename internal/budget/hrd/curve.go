package hrd

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Curve gives a stream's least buffer and fullness at every rate, exactly.
type Curve struct {
	// The buffer must cover every stretch of frames, and the fullness those that begin with the first.
	all, first envelope
	length     time.Duration
}

// NewCurve takes one frame or more, in decoding order. It halves the stream
// again and again, and keeps only convex hulls, so its cost is about linear.
func NewCurve(frames []Frame) Curve {
	whole := survey(frames, frames[0].At, 0)
	return Curve{all: whole.within, first: whole.ends, length: frames[len(frames)-1].At - frames[0].At}
}

// part describes some frames. ends runs from the stream's start to just after
// each, and starts from just before each back to there, so that the two add up to a stretch.
type part struct {
	starts, ends, within envelope
	total                int64
}

func survey(frames []Frame, origin time.Duration, before int64) part {
	if len(frames) == 1 {
		at, total := frames[0].At-origin, before+frames[0].Bits
		return part{envelope{{-at, -before}}, envelope{{at, total}}, envelope{{0, frames[0].Bits}}, total}
	}
	early := survey(frames[:len(frames)/2], origin, before)
	late := survey(frames[len(frames)/2:], origin, early.total)
	return part{
		starts: either(early.starts, late.starts), ends: either(early.ends, late.ends), total: late.total,
		within: either(either(early.within, late.within), joined(early.starts, late.ends)),
	}
}

// At returns the least bucket of a rate.
func (c Curve) At(rate bitrate.Rate) Bucket {
	return Bucket{rate, c.all.drain(rate), c.first.drain(rate)}
}

// LeastRate returns the slowest bucket within a buffer of size bits. Its rate is zero if that holds the whole stream.
func (c Curve) LeastRate(size float64) (Bucket, error) {
	var rate bitrate.Rate
	for _, s := range c.all {
		if excess := float64(s.bits) - size; excess > 0 && s.span == 0 {
			return Bucket{}, ErrTooSmall
		} else if excess > 0 {
			rate = max(rate, bitrate.Rate(excess/s.span.Seconds()))
		}
	}
	return c.At(rate), nil
}

// Corners returns the buckets between which the curve is straight.
func (c Curve) Corners() Set {
	rates := slices.Concat(c.all.corners(), c.first.corners())
	slices.Sort(rates)
	if len(rates) == 0 {
		rates = []bitrate.Rate{bitrate.Rate(max(1, c.all[0].bits))} // any rate will do
	}
	set := Set{Length: c.length}
	for _, rate := range slices.Compact(rates) {
		set.Buckets = append(set.Buckets, c.At(rate))
	}
	return set
}

// Choose returns up to count buckets, and at least two: the curve's ends, and the
// corners between them that leave it overstated by the least share.
func (c Curve) Choose(count int) Set {
	corners := c.Corners().Buckets
	if len(corners) == 1 {
		return Set{append(corners, c.At(2*corners[0].Rate)), c.length}
	}
	// The logarithm of the share, by bisection.
	tight, loose := -20.0, 40.0
	for range 40 {
		if middle := (tight + loose) / 2; len(cover(corners, math.Exp(middle), count)) <= count {
			loose = middle
		} else {
			tight = middle
		}
	}
	return Set{cover(corners, math.Exp(loose), count), c.length}
}

// cover takes chords that are as long as an excess allows. It gives up beyond most buckets.
func cover(corners []Bucket, excess float64, most int) []Bucket {
	chosen := []Bucket{corners[0]}
	for len(corners) > 1 && len(chosen) <= most {
		reach := 1 + sort.Search(len(corners)-2, func(i int) bool {
			chord := Set{Buckets: []Bucket{corners[0], corners[i+2]}}
			return slices.ContainsFunc(corners[1:i+2], func(exact Bucket) bool {
				given := chord.ForRate(exact.Rate)
				return given.Size+given.Fullness > (1+excess)*(exact.Size+exact.Fullness)
			})
		})
		chosen, corners = append(chosen, corners[reach]), corners[reach:]
	}
	return chosen
}
