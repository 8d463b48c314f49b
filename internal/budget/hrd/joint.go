package hrd

import (
	"cmp"
	"slices"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Joint returns the least bucket that the sets of some streams vouch for, where they all wait in one link's queue.
// Any division of the rate among them gives a bound. The least gives the rate to those that it relieves most.
// A rate of zero stands for the slowest that needs no extrapolation.
func Joint(sets []Set, rate bitrate.Rate) Bucket {
	type piece struct {
		stream int
		rate   bitrate.Rate
		relief float64
	}
	var pieces []piece
	var slowest bitrate.Rate
	for i, s := range sets {
		slowest += s.Buckets[0].Rate
		for j, fast := range s.Buckets[1:] {
			extra := fast.Rate - s.Buckets[j].Rate
			pieces = append(pieces, piece{i, extra, (s.Buckets[j].Size - fast.Size) / float64(extra)})
		}
	}
	rate = cmp.Or(rate, slowest)
	shares, spare := make([]bitrate.Rate, len(sets)), max(0, rate-slowest)
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(b.relief, a.relief) })
	for _, p := range pieces {
		shares[p.stream] += min(spare, p.rate)
		spare -= min(spare, p.rate)
	}
	joint := Bucket{Rate: rate}
	for i, s := range sets {
		b := s.ForRate(shares[i] + s.Buckets[0].Rate*min(1, rate/slowest))
		joint.Size, joint.Fullness = joint.Size+b.Size, joint.Fullness+b.Fullness
	}
	return joint
}
