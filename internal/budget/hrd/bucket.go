// Package hrd is the leaky-bucket model of a decoder's buffer: what a coded
// stream needs of a link, how a sender measures and announces that, and what a receiver makes of it.
package hrd

import (
	"errors"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Frame is a coded picture, and when the decoder takes it out of its buffer.
type Frame struct {
	At   time.Duration
	Bits int64
}

// Bucket is a peak rate, a buffer of Size bits, and the Fullness at which decoding starts.
type Bucket struct {
	Rate           bitrate.Rate
	Size, Fullness float64
}

// rounding is a number of bits that only floating point can make.
const rounding = 1e-3

// Contains reports whether every frame is in the buffer when it is due.
func (b Bucket) Contains(frames []Frame) bool {
	level := min(b.Fullness, b.Size)
	for i, frame := range frames {
		if i > 0 {
			level = b.filled(level, frame.At-frames[i-1].At)
		}
		level -= float64(frame.Bits)
		if level < -rounding {
			return false
		}
	}
	return true
}

func (b Bucket) filled(level float64, span time.Duration) float64 {
	return min(b.Size, level+b.Rate.Bits(span))
}

// Startup returns the seconds from the first bit until decoding starts.
func (b Bucket) Startup() float64 { return b.Fullness / float64(b.Rate) }

// towards returns the bucket that lies a share of the way to another.
func (b Bucket) towards(other Bucket, share float64) Bucket {
	between := func(from, to float64) float64 { return from + share*(to-from) }
	rate := bitrate.Rate(between(float64(b.Rate), float64(other.Rate)))
	return Bucket{rate, between(b.Size, other.Size), between(b.Fullness, other.Fullness)}
}

// Set is buckets, by rising rate, that each contain one stream of a Length.
// Since the least buffer is convex in the rate, so do all that lie between them.
type Set struct {
	Buckets []Bucket
	Length  time.Duration
}

// ForRate returns the least bucket of a rate that the set vouches for.
func (s Set) ForRate(rate bitrate.Rate) Bucket {
	var b Bucket
	switch above := slices.IndexFunc(s.Buckets, func(b Bucket) bool { return b.Rate > rate }); above {
	case -1:
		b = s.Buckets[len(s.Buckets)-1]
	case 0:
		b = s.Buckets[0]
		shortfall := (b.Rate - rate).Bits(s.Length)
		b.Size, b.Fullness = b.Size+shortfall, b.Fullness+shortfall
	default:
		slow, fast := s.Buckets[above-1], s.Buckets[above]
		b = slow.towards(fast, float64((rate-slow.Rate)/(fast.Rate-slow.Rate)))
	}
	b.Rate = rate
	return b
}

// ErrTooSmall is returned for a buffer that no rate is enough for.
var ErrTooSmall = errors.New("the buffer is too small at any rate")

// ForBuffer returns the slowest bucket that the set vouches for in a buffer of
// size bits. Its rate is zero if the buffer holds the whole stream.
func (s Set) ForBuffer(size float64) (Bucket, error) {
	switch fitting := slices.IndexFunc(s.Buckets, func(b Bucket) bool { return b.Size <= size }); fitting {
	case -1:
		return Bucket{}, ErrTooSmall
	case 0:
		first := s.Buckets[0]
		if s.Length == 0 {
			return s.ForRate(0), nil
		}
		return s.ForRate(max(0, first.Rate-bitrate.Rate((size-first.Size)/s.Length.Seconds()))), nil
	default:
		slow, fast := s.Buckets[fitting-1], s.Buckets[fitting]
		return slow.towards(fast, (slow.Size-size)/(slow.Size-fast.Size)), nil
	}
}
