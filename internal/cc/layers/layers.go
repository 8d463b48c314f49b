// Package layers chooses among the few rates at which an application can send. A change costs
// a key frame, so it goes down at once but up only when there has been room for a while.
package layers

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Room is what the path has for them.
type Room struct {
	// Rate is the payload rate that it sustains.
	Rate bitrate.Rate
	// Troubled is set while it has a queue or is silent, which is no time to go up.
	Troubled bool
}

// Chooser holds the choice. The zero value has made none.
type Chooser struct {
	// chosen is a rate and not an index, so that the list may change.
	chosen bitrate.Rate
	// roomSince is when a higher layer last did not fit, and raisedAt when one was last taken.
	roomSince, raisedAt time.Duration
	// failed is the rate of a step up that did not last. It is not tried again until retryAt, penalty after that.
	failed           bitrate.Rate
	penalty, retryAt time.Duration
}

// Choose takes rates in any order. It returns the index of the one to send, which is the lowest if none
// fits. There must be at least one.
func (c *Chooser) Choose(now time.Duration, room Room, rates []int) int {
	if c.chosen == 0 {
		c.chosen, c.roomSince = bitrate.Rate(rates[highest(rates, room.Rate)]), now
	}
	index := nearest(rates, c.chosen)
	current, allowed := bitrate.Rate(rates[index]), room.Rate/tuning.LayerMargin
	if now < c.retryAt {
		allowed = min(allowed, c.failed.Times(tuning.MostOf))
	}
	switch higher := highest(rates, allowed); {
	case room.Rate < current.Times(tuning.LinkShare):
		index, c.roomSince = highest(rates, room.Rate), now
		if bitrate.Rate(rates[index]) < current {
			c.onFall(now, current)
		}
	case room.Troubled || rates[higher] <= rates[index]:
		c.roomSince = now
	case now-c.roomSince >= tuning.LayerProof:
		index, c.roomSince, c.raisedAt = higher, now, now
	}
	c.chosen = max(1, bitrate.Rate(rates[index]))
	return index
}

// onFall makes a layer wait, if it was only just taken. A policer, for one, lets every probe through.
func (c *Chooser) onFall(now time.Duration, from bitrate.Rate) {
	if c.raisedAt == 0 || now-c.raisedAt > tuning.LayerTrial {
		c.penalty = 0
		return
	}
	c.penalty = filter.Clamp(2*c.penalty, tuning.LayerPenalty, tuning.MostLayerPenalty)
	c.failed, c.retryAt, c.raisedAt = from, now+c.penalty, 0
}

// highest returns the index of the highest rate within a limit, or of the lowest of all.
func highest(rates []int, limit bitrate.Rate) (best int) {
	for i, rate := range rates {
		fits, bestFits := bitrate.Rate(rate) <= limit, bitrate.Rate(rates[best]) <= limit
		if fits && rate > rates[best] || !bestFits && rate < rates[best] {
			best = i
		}
	}
	return best
}

func nearest(rates []int, to bitrate.Rate) (best int) {
	distance := func(rate int) float64 { return math.Abs(math.Log(float64(max(1, rate)) / float64(to))) }
	for i, rate := range rates {
		if distance(rate) < distance(rates[best]) {
			best = i
		}
	}
	return best
}
