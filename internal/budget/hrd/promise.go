package hrd

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Promise is a live stream's buckets, and how full each is. An encoder that keeps
// its frames within Room keeps the promise. Times are capture times. The zero value is ready for use.
type Promise struct {
	// buckets have their present level as their Fullness.
	buckets     []Bucket
	at, renewed time.Duration
	// largest is a frame that could not be made to fit, which buckets hold until largestUntil.
	largest      float64
	largestUntil time.Duration
}

// shapes are the rates and sizes of the buckets, as multiples of the slowest one's.
var shapes = [...]struct{ rate, size float64 }{{1, 1}, {1.5, 0.93}, {3, 0.87}}

const (
	// headroom lets the stream's rate wander, and an encoder make up for its misses, within one promise.
	headroom = 1.1
	// slack is by how much buckets may be too large before they are renewed.
	slack = 1.3
	// renewal makes up for a lost announcement. A promise holds for twice as long.
	renewal = time.Second
)

// Lead returns how far a lone video may run ahead of its rate. A receiver waits about that long.
func Lead(interval time.Duration) time.Duration {
	// Sources that are faster or slower than these get the same time.
	const frames, shortest, longest = 2.2, time.Second / 30, time.Second / 10
	lead := time.Duration(frames * float64(max(shortest, min(interval, longest))))
	return max(lead, interval*4/3) // a slow source must still be able to use its rate
}

// Plan moves on to a frame of a stream that has a rate, and may run ahead of it
// by delay. It reports whether the buckets are new, and so must be announced.
func (p *Promise) Plan(now time.Duration, rate bitrate.Rate, delay time.Duration) (renewed bool) {
	for i, b := range p.buckets {
		p.buckets[i].Fullness = b.filled(b.Fullness, max(0, now-p.at))
	}
	p.at = now
	if now > p.largestUntil {
		p.largest = 0
	}
	rate = max(rate, bitrate.Kbps)
	size := max(rate.Bits(delay), p.largest/shapes[len(shapes)-1].size)
	if p.buckets != nil && now-p.renewed < renewal {
		near := func(wanted, promised float64) bool { return wanted <= promised*headroom && wanted*slack >= promised }
		if near(float64(rate), float64(p.buckets[0].Rate)/headroom) && near(size, p.buckets[0].Size) {
			return false
		}
	}
	p.renew(rate.Times(headroom), size)
	return true
}

// renew leaves each bucket as full as it was, for its size, so that renewing forgives nothing.
func (p *Promise) renew(rate bitrate.Rate, size float64) {
	if p.buckets == nil {
		p.buckets = slices.Repeat([]Bucket{{Size: 1, Fullness: 1}}, len(shapes))
	}
	for i, shape := range shapes {
		old, size := p.buckets[i], size*shape.size
		p.buckets[i] = Bucket{rate.Times(shape.rate), size, size * (old.Fullness / old.Size)}
	}
	p.renewed = p.at
}

// Set returns the buckets, as they stand before the planned frame.
func (p *Promise) Set() Set { return Set{slices.Clone(p.buckets), 2 * renewal} }

// Room returns the most bytes that the planned frame may have.
func (p *Promise) Room() int {
	room := p.buckets[0].Fullness
	for _, b := range p.buckets {
		room = min(room, b.Fullness)
	}
	return int(room / 8)
}

// Full reports whether waiting would make no more room.
func (p *Promise) Full() bool { return p.Room() >= int(p.buckets[len(p.buckets)-1].Size/8) }

// Widen renews full buckets so that they hold a frame that cannot be made smaller.
func (p *Promise) Widen(bytes int) {
	p.largest, p.largestUntil = headroom*8*float64(bytes), p.at+renewal
	p.renew(p.buckets[0].Rate, max(p.buckets[0].Size, p.largest/shapes[len(shapes)-1].size))
}

// Take takes the planned frame out.
func (p *Promise) Take(bytes int) {
	for i := range p.buckets {
		p.buckets[i].Fullness -= 8 * float64(bytes)
	}
}
