package estimate

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// UpSwitchStep is the published step: the largest rise that, on a link with no room at
// all, uses up only the allowable excess delay before it is noticed and undone.
func UpSwitchStep(allowable time.Duration, received bitrate.Rate, rtt, detection time.Duration) bitrate.Rate {
	return received.Times(max(0, allowable.Seconds()) / (rtt + detection).Seconds())
}

// upSwitch returns the rate to ask for, and whether the step is worth a request.
func upSwitch(received, step bitrate.Rate) (bitrate.Rate, bool) {
	const taken = 0.9 // the method allows 0.8 to 1
	return received + step.Times(taken), step > received.Times(tuning.WorthAsking)
}

// Classic is the receiver of the published method: late frames switch down to the
// receive rate, and early frames switch up by their slack. The zero value has no estimate.
type Classic struct {
	rate bitrate.Rate
	// A request is judged only once its effect can have come back.
	nextDown, nextUp time.Duration
}

// Update takes the average receive rate as well, and reports whether it switched down.
func (c *Classic) Update(in Input, received bitrate.Rate) (down bool) {
	const detection = tuning.ClassicDetection
	if in.Span < tuning.SustainedSpan {
		return false
	}
	if in.Slack < 0 {
		f := in.Recent
		slower := f.Received < f.Sent && (c.rate == 0 || f.Received < c.rate.Times(1-tuning.WorthAsking))
		if !slower || in.Now < c.nextDown {
			return false
		}
		c.rate = max(f.Received, tuning.LeastRate)
		c.nextDown, c.nextUp = in.Now+detection/2, in.Now+in.RTT+2*detection
		return true
	}
	rate, worthIt := upSwitch(received, UpSwitchStep(in.Slack, received, in.RTT, detection))
	if worthIt && rate > c.rate && in.Now >= c.nextUp {
		c.rate, c.nextUp = rate, in.Now+3*in.RTT+detection // RFC 5104 has the sender wait two round trips
	}
	return false
}

// Rate returns the estimate, or zero before the first.
func (c *Classic) Rate() bitrate.Rate { return c.rate }
