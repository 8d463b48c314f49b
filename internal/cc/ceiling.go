package cc

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// ceiling remembers trouble that the link's speed does not explain: another
// call, a policer, or a blurred measure. It rises by much the same amount for every call, which
// evens out their shares, and ever faster while all is well. The zero value is none.
type ceiling struct {
	rate  bitrate.Rate
	since time.Duration
	// pace scales the time in which it rises.
	pace float64
	// voidAbove, if set, is a link measure that shows the link to have changed since.
	voidAbove bitrate.Rate
}

func (c *ceiling) onMeasure(link linkRate) {
	if c.voidAbove > 0 && link.known() && link.rate.Times(1-link.doubt) > c.voidAbove {
		*c = ceiling{}
	}
}

func (c *ceiling) at(now time.Duration) bitrate.Rate {
	if c.rate == 0 {
		return bitrate.Unlimited
	}
	perSecond := (80 * bitrate.Kbps).Times(math.Pow(float64(c.rate/bitrate.Mbps), 0.25))
	seconds := (now - c.since).Seconds() * c.pace
	return c.rate + perSecond.Times(seconds+math.Pow(seconds/2.5, 4))
}
