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

// NewCurve takes one frame or more, in decoding order.
func NewCurve(frames []Frame) Curve {
	var s Survey
	for _, frame := range frames {
		s.Add(frame)
	}
	return s.Curve()
}

// Survey works out the curve of a stream as it goes by. It joins runs of frames by pairs, again and again,
// and keeps only their convex hulls. So its cost is about linear, and it holds no frames. The zero value is empty.
type Survey struct {
	// parts are in order, and each is longer than the next.
	parts          []part
	origin, length time.Duration
	frames         int
	bits           int64
}

// part describes some frames. ends runs from the stream's start to just after
// each, and starts from just before each back to there, so that the two add up to a stretch.
type part struct{ starts, ends, within envelope }

func (early part) then(late part) part {
	return part{
		starts: either(early.starts, late.starts), ends: either(early.ends, late.ends),
		within: either(either(early.within, late.within), joined(early.starts, late.ends)),
	}
}

// Add takes the next frame in decoding order.
func (s *Survey) Add(frame Frame) {
	if s.frames == 0 {
		s.origin = frame.At
	}
	at, before := frame.At-s.origin, s.bits
	s.frames, s.bits, s.length = s.frames+1, before+frame.Bits, at
	p := part{envelope{{-at, -before}}, envelope{{at, s.bits}}, envelope{{0, frame.Bits}}}
	for count := s.frames; count%2 == 0; count /= 2 {
		last := len(s.parts) - 1
		p, s.parts = s.parts[last].then(p), s.parts[:last]
	}
	s.parts = append(s.parts, p)
}

// Frames returns how many have been added.
func (s *Survey) Frames() int { return s.frames }

// Curve returns that of the frames so far, of which there must be one.
func (s *Survey) Curve() Curve {
	whole := s.parts[0]
	for _, p := range s.parts[1:] {
		whole = whole.then(p)
	}
	return Curve{all: whole.within, first: whole.ends, length: s.length}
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
func (c Curve) Choose(count int) Set { return c.choose(c.Corners().Buckets, count) }

// ChooseFrom is Choose for the part of the curve from a rate up.
func (c Curve) ChooseFrom(slowest bitrate.Rate, count int) Set {
	const distinct = 1.01 // rates stay apart when they are rounded
	corners := []Bucket{c.At(slowest)}
	for _, corner := range c.Corners().Buckets {
		if corner.Rate > corners[len(corners)-1].Rate.Times(distinct) && corner.Rate <= maxRate {
			corners = append(corners, corner)
		}
	}
	return c.choose(corners, count)
}

func (c Curve) choose(corners []Bucket, count int) Set {
	if len(corners) == 1 {
		return Set{append(corners, c.At(2*corners[0].Rate)), c.length}
	}
	if len(corners) <= count {
		return Set{corners, c.length}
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
