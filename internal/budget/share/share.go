// Package share divides one rate among several claims. It is the only place that does.
package share

import (
	"cmp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Claim is what one stream asks for.
type Claim struct {
	// Floor is given first, and then as much of Wish as there is.
	Floor, Wish bitrate.Rate
	// Weight sets its part of the whole, where that is more. Zero counts as 1.
	Weight float64
	// Cap, unless it is zero, is the most that the stream can take.
	Cap bitrate.Rate
}

func (c Claim) weight() float64 { return cmp.Or(c.Weight, 1) }

func (c Claim) most() bitrate.Rate { return cmp.Or(c.Cap, bitrate.Unlimited) }

// Allocate gives out all of total, or all that the caps allow, and returns each claim's rate.
func Allocate(total bitrate.Rate, claims []Claim) []bitrate.Rate {
	rates := make([]bitrate.Rate, len(claims))
	spare := raise(rates, max(0, total), func(i int) bitrate.Rate { return min(claims[i].Floor, claims[i].most()) })
	raise(rates, spare, func(i int) bitrate.Rate { return min(claims[i].Wish, claims[i].most()) })
	fill(rates, max(0, total), claims)
	return rates
}

// raise lifts rates towards their goals, all by the same part of the way, and returns what is left of spare.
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

// fill is water-filling: it gives out total by weight, but lowers no rate and passes no cap.
// Each round settles the claims on one side of the level, and finds the level for the rest.
func fill(rates []bitrate.Rate, total bitrate.Rate, claims []Claim) {
	settled := make([]bool, len(claims))
	for range claims {
		level := levelOf(total, rates, claims, settled)
		var surplus bitrate.Rate
		for i, c := range claims {
			if part := level.Times(c.weight()); !settled[i] {
				surplus += part - part.Clamp(rates[i], c.most())
			}
		}
		for i, c := range claims {
			part := level.Times(c.weight())
			bounded := part.Clamp(rates[i], c.most())
			if !settled[i] && (surplus == 0 || (part-bounded)*surplus > 0) {
				rates[i], settled[i] = bounded, true
			}
		}
	}
}

// levelOf returns the rate for each unit of weight that the settled claims leave to the others.
func levelOf(total bitrate.Rate, rates []bitrate.Rate, claims []Claim, settled []bool) bitrate.Rate {
	var weights float64
	for i, c := range claims {
		if settled[i] {
			total -= rates[i]
		} else {
			weights += c.weight()
		}
	}
	if weights == 0 {
		return 0
	}
	return total.Times(1 / weights)
}
