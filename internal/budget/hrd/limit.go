package hrd

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// usualInterval is a camera's time between frames.
const usualInterval = time.Second / 30

// Lead returns how far a lone video may run ahead of its rate: about two frames.
func Lead(interval time.Duration) time.Duration {
	// Sources that are faster or slower than these get the same time.
	const frames, longest = 2, time.Second / 10
	lead := frames * max(usualInterval, min(interval, longest))
	return max(lead, interval*4/3) // a slow source must still be able to use its rate
}

// LeadBeside returns the same for a video that has its own rate beside others. It may also take the
// lead that their frames do not use, so that all together run no further ahead than one video would.
func LeadBeside(interval time.Duration, own, others bitrate.Rate) time.Duration {
	unused := others.Bytes(Lead(usualInterval) - usualInterval)
	return Lead(interval) + max(own, bitrate.Kbps).TimeFor(int(unused))
}

// Limit is the bucket that a live encoder obeys. The zero value is full.
type Limit struct {
	// bucket has its present level as its Fullness.
	bucket Bucket
	at     time.Duration
}

// Advance moves on to a frame of a stream that has a rate, and may run ahead of it by lead.
// The bucket stays as full as it was, for its size, so that a new rate forgives nothing.
func (l *Limit) Advance(now time.Duration, rate bitrate.Rate, lead time.Duration) {
	// catchUp lets an encoder make up for its misses.
	const catchUp = 1.1
	full := 1.0
	if old := l.bucket; old.Size > 0 {
		full = old.filled(old.Fullness, max(0, now-l.at)) / old.Size
	}
	rate = max(rate, bitrate.Kbps)
	l.bucket, l.at = Bucket{rate.Times(catchUp), rate.Bits(lead), full * rate.Bits(lead)}, now
}

// Room returns the most bytes that the frame may have.
func (l *Limit) Room() int { return int(l.bucket.Fullness / 8) }

// Full reports whether waiting would make no more room.
func (l *Limit) Full() bool { return l.bucket.Fullness >= l.bucket.Size }

// Take takes the frame out. One that could not be made to fit leaves the bucket empty.
func (l *Limit) Take(bytes int) { l.bucket.Fullness = max(0, l.bucket.Fullness-8*float64(bytes)) }
