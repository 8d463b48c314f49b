// Package undershoot is the controller's third stage: how far below the sustainable rate to go, and
// for how long, to drain a backlog. This file holds the published equations, with nothing added.
package undershoot

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Plan is a spell below the link's rate, just long enough to drain a backlog. Its rates are of video payload.
type Plan struct {
	// The link fell From one rate To another, which went unnoticed for Buffering: R0, R1 and dT.
	From, To  bitrate.Rate
	Buffering time.Duration
	// Rate is held for Length: Ru and dTu.
	Rate   bitrate.Rate
	Length time.Duration
}

// planFor answers a fall from one rate to another that went unnoticed for dT.
func planFor(from, to, floor bitrate.Rate, dT time.Duration) Plan {
	p := Plan{From: from, To: to, Buffering: dT}
	return p.drain((from - to).Bytes(dT), p.depth(), floor)
}

// depth is the undershoot factor, f, before the floor has had its say.
func (p Plan) depth() float64 { return float64((p.From - p.To) / p.From) }

// drain plans to clear backlog bytes. With no room above the floor, it plans to send nothing.
func (p Plan) drain(backlog, factor float64, floor bitrate.Rate) Plan {
	factor = min(factor, float64(1-floor/p.To))
	if p.To <= floor {
		factor = 1
	}
	p.Rate, p.Length = p.To.Times(1-factor), min(p.To.Times(factor).TimeFor(int(backlog)), tuning.MaxRecovery)
	return p
}

// decongest is the receiver's undershoot, for a sender that has none: the rate that clears an excess
// delay within length. At the floor, it takes longer.
func decongest(from, to, floor bitrate.Rate, excess, length time.Duration) Plan {
	p := Plan{From: from, To: to, Buffering: excess, Rate: floor, Length: length}
	if to <= floor {
		return p
	}
	return p.drain(to.Bytes(excess), excess.Seconds()/length.Seconds(), floor)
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
