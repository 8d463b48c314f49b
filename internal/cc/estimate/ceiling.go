package estimate

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// ceiling remembers trouble that the link's speed does not explain: another call,
// a policer, or a blurred measure. It rises with time. The zero value is none.
type ceiling struct {
	rate  bitrate.Rate
	since time.Duration
	// pace scales the time in which it rises.
	pace float64
	// voidAbove, if set, is a link measure that shows the link to have changed since.
	voidAbove bitrate.Rate
}

func (c *ceiling) onMeasure(link measure.Link) {
	if c.voidAbove > 0 && link.Known() && link.Rate.Times(1-link.Error) > c.voidAbove {
		*c = ceiling{}
	}
}

func (c ceiling) at(now time.Duration) bitrate.Rate {
	if c.rate == 0 {
		return bitrate.Unlimited
	}
	// The fourth root lets a fast link climb in a useful time, and still favours the smaller of two calls.
	perSecond := tuning.CeilingRise.Times(math.Sqrt(math.Sqrt(float64(c.rate / bitrate.Mbps))))
	perSecond = min(perSecond, c.rate.Times(tuning.SteepestRise))
	seconds := (now - c.since).Seconds() * c.pace
	return c.rate + perSecond.Times(seconds+math.Pow(seconds/tuning.CeilingKnee.Seconds(), 4))
}
