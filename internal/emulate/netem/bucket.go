package netem

import "time"

// bucket is a shaper's token bucket. It begins empty, and fills with the capacity that goes unused.
type bucket struct{ size, tokens float64 }

func (b *bucket) fill(c Capacity, from, to time.Duration) {
	for from < to && b.tokens < b.size {
		rate, until := c.At(from)
		until = min(until, to)
		b.tokens, from = min(b.size, b.tokens+rate.Bytes(until-from)), until
	}
}

// spend pays for as much of a packet as it can, and returns the bytes that must wait for capacity.
func (b *bucket) spend(bytes int) int {
	paid := min(bytes, int(b.tokens))
	b.tokens -= float64(paid)
	return bytes - paid
}
