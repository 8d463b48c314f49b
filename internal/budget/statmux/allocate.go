// Package statmux shares one rate among several videos by need, and sizes each
// one's coded-picture buffer to match. It is a plain state machine.
package statmux

import "github.com/vtpeer/vtpeer/internal/base/bitrate"

// claim is what one video asks of the allocator.
type claim struct {
	// floor is given first, and then as much of wish as there is.
	floor, wish bitrate.Rate
	// weight is its demand times its priority.
	weight float64
}

// allocate gives out all of total and no more: by weight, but for the claims that this would leave short.
func allocate(total bitrate.Rate, claims []claim) []bitrate.Rate {
	rates := make([]bitrate.Rate, len(claims))
	spare := raise(rates, total, func(i int) bitrate.Rate { return claims[i].floor })
	raise(rates, spare, func(i int) bitrate.Rate { return claims[i].wish })

	// Each round finds more of the claims that already have their part.
	perWeight := bitrate.Unlimited
	for range claims {
		rest, weights := total, 0.0
		for i, c := range claims {
			if rates[i] >= perWeight.Times(c.weight) {
				rest -= rates[i]
			} else {
				weights += c.weight
			}
		}
		if weights > 0 {
			perWeight = rest.Times(1 / weights)
		}
	}
	for i, c := range claims {
		rates[i] = max(rates[i], perWeight.Times(c.weight))
	}
	return rates
}

// raise lifts rates towards their goals, all by the same share of the way, and returns what is left of spare.
func raise(rates []bitrate.Rate, spare bitrate.Rate, goal func(int) bitrate.Rate) bitrate.Rate {
	var lacking bitrate.Rate
	for i, rate := range rates {
		lacking += max(0, goal(i)-rate)
	}
	if lacking == 0 {
		return spare
	}
	for i, rate := range rates {
		rates[i] += max(0, goal(i)-rate) * min(1, spare/lacking)
	}
	return max(0, spare-lacking)
}
