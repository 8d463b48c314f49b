// Package undershoot is the controller's third stage: how far below the sustainable rate to go, and
// for how long, to drain a backlog. This file holds the published equations, with nothing added.
package undershoot

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Plan is what the equations make of a link drop.
type Plan struct {
	// The link fell From one rate To another, which went unnoticed for Buffering: dT.
	From, To  bitrate.Rate
	Buffering time.Duration
	// Rate is held for Length, to drain what that queued.
	Rate   bitrate.Rate
	Length time.Duration
}

// plan is a spell below the link rate, just long enough to drain a backlog.
type plan struct {
	factor float64
	rate   bitrate.Rate
	length time.Duration
}

// planFor answers a fall from one rate to another that went unnoticed for dT.
func planFor(from, to, floor bitrate.Rate, dT time.Duration) plan {
	return drain((from - to).Bytes(dT), float64((from-to)/from), to, floor)
}

// drain plans to clear backlog bytes from a link. With no room above the floor, it plans to send nothing.
func drain(backlog, factor float64, link, floor bitrate.Rate) plan {
	factor = min(factor, float64(1-floor/link))
	if link <= floor {
		factor = 1
	}
	return plan{factor, link.Times(1 - factor), link.Times(factor).TimeFor(int(backlog))}
}

// decongest is the receiver's undershoot, for a sender that has none: the rate
// that clears an excess delay within length. At the floor, it takes longer.
func decongest(sustainable, floor bitrate.Rate, excess, length time.Duration) plan {
	if sustainable <= floor {
		return plan{0, floor, length}
	}
	return drain(sustainable.Bytes(excess), excess.Seconds()/length.Seconds(), sustainable, floor)
}

// BufferingTimer finds dT, the time that a link drop went unnoticed, from receiver reports.
// The zero value has seen none.
type BufferingTimer struct {
	reportAt time.Duration
	lsr      uint32
	bound    time.Duration
}

// OnReport takes an RR that names the SR sent at sentAt, or none if lsr is zero.
func (b *BufferingTimer) OnReport(now time.Duration, lsr uint32, sentAt time.Duration) {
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

// DT returns the bound from the RR that came with a limit, or else a guess from known
// delays: the round trip, the receiver's detection, and the frame that the encoder needs to follow.
func (b *BufferingTimer) DT(now, rtt time.Duration) time.Duration {
	if b.bound > 0 && now-b.reportAt <= tuning.CompoundSpread {
		return b.bound
	}
	return rtt + tuning.ClassicDetection + tuning.FrameInterval
}
