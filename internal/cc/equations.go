package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// This file holds the published method, with nothing added.

// undershoot is a spell below the link rate, just long enough to drain a backlog.
type undershoot struct {
	factor float64
	rate   bitrate.Rate
	length time.Duration
}

// planUndershoot answers a fall from one rate to another that went unnoticed for dT.
func planUndershoot(from, to, floor bitrate.Rate, dT time.Duration) undershoot {
	return drain((from - to).Bytes(dT), float64((from-to)/from), to, floor)
}

// drain plans to clear backlog bytes from a link. With no room above the
// floor, it plans to send nothing.
func drain(backlog, factor float64, link, floor bitrate.Rate) undershoot {
	if factor = min(factor, float64(1-floor/link)); link <= floor {
		factor = 1
	}
	return undershoot{factor, link.Times(1 - factor), link.Times(factor).TimeFor(int(backlog))}
}

// decongest is the receiver's undershoot, for a sender that has none: the rate
// that clears an excess delay within length. At the floor, it takes longer.
func decongest(sustainable, floor bitrate.Rate, excess, length time.Duration) undershoot {
	if sustainable <= floor {
		return undershoot{0, floor, length}
	}
	return drain(sustainable.Bytes(excess), excess.Seconds()/length.Seconds(), sustainable, floor)
}

// upSwitchStep is the largest rise that, on a link with no room at all, uses up
// only the allowable excess delay before it is noticed and undone.
func upSwitchStep(allowable time.Duration, received bitrate.Rate, rtt, detection time.Duration) bitrate.Rate {
	return received.Times(max(0, allowable.Seconds()) / (rtt + detection).Seconds())
}

// upSwitch returns the rate to ask for, and whether the step is worth a request.
func upSwitch(received, step bitrate.Rate) (bitrate.Rate, bool) {
	return received + step.Times(0.9), step > received.Times(worthAsking)
}

// worthAsking is the share of the rate above which an up-switch should be sent.
const worthAsking = 0.05

// bufferingTimer finds dT, the time that a link drop went unnoticed, from receiver reports.
type bufferingTimer struct {
	reportAt time.Duration
	lsr      uint32
	bound    time.Duration
}

// onReport takes an RR that names the SR sent at sentAt.
func (b *bufferingTimer) onReport(now time.Duration, lsr uint32, sentAt time.Duration) {
	switch lsr {
	case 0:
		b.bound = 0
	case b.lsr:
		b.bound = now - b.reportAt
	default:
		b.bound = now - sentAt
	}
	b.reportAt, b.lsr = now, lsr
}

// dT returns the bound from the RR that came with a limit, or else a guess from known delays.
func (b *bufferingTimer) dT(now, rtt time.Duration) time.Duration {
	if b.bound > 0 && now-b.reportAt <= compoundSpread {
		return b.bound
	}
	return rtt + classicDetection + reactionDelay
}

const (
	// compoundSpread is how far apart an RR and a limit may be read and still belong together.
	compoundSpread = 20 * time.Millisecond
	// reactionDelay is the one frame that the encoder needs to follow a new target.
	reactionDelay = 33 * time.Millisecond
)
