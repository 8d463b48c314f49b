package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// classicDetection is the window over which the classic receiver judges arrivals.
const classicDetection = 200 * time.Millisecond

// classic is the receiver of the published method: late frames switch down to
// the receive rate, and early frames switch up by their slack.
type classic struct {
	rate bitrate.Rate
	// A request is judged only once its effect can have come back.
	nextDown, nextUp time.Duration
}

// update reports whether it switched down. lateness rises while the link is slower than the sender.
func (c *classic) update(now, rtt, slack time.Duration, a *arrivals) (down bool) {
	if a.span() < 3*classicDetection {
		return false
	}
	if slack < 0 {
		f := a.flow(classicDetection)
		slower := f.received < f.sent && (c.rate == 0 || f.received < c.rate.Times(1-worthAsking))
		if !slower || now < c.nextDown {
			return false
		}
		c.rate = max(f.received, leastRate)
		c.nextDown, c.nextUp = now+classicDetection/2, now+rtt+2*classicDetection
		return true
	}
	received := a.flow(2 * classicDetection).received
	rate, worthIt := upSwitch(received, upSwitchStep(slack, received, rtt, classicDetection))
	if worthIt && rate > c.rate && now >= c.nextUp {
		c.rate, c.nextUp = rate, now+3*rtt+classicDetection
	}
	return false
}
