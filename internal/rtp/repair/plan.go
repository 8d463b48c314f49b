// Package repair is a video sender's answer to loss. It chooses FEC and retransmission
// by the chance that a frame comes late, and keeps the packets to send again.
// It has no goroutines, locks or clocks; times are durations since any fixed moment.
package repair

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/fec"
)

const (
	// slack is how late a frame can be and hardly show, and deadline how late before the picture counts as frozen.
	slack, deadline = 60 * time.Millisecond, 150 * time.Millisecond
	// Costs are in frames that come after their slack. One that misses the deadline costs freezeCost.
	freezeCost = 10
	// parityCost is that of one parity for each packet, for each frame, where the picture is just sharp.
	parityCost = 0.1
	// notice is about how long a receiver takes to see a gap and ask, and the answer to leave.
	notice = 15 * time.Millisecond

	// rareLoss is too little to take any precaution for.
	rareLoss = 0.002
	// rareMiss is the chance for each frame, about one a minute, of needing a further round trip that is too late.
	rareMiss = 0.0006
	// frequentMiss is a freeze every few seconds, which is worse than a viewer who always waits.
	frequentMiss = 0.01

	maxCopies = 3
	// Copies of a retransmission leave two runs of loss apart, but within these bounds.
	leastSpacing, mostSpacing = 5 * time.Millisecond, 40 * time.Millisecond
)

// Conditions are a stream and its path.
type Conditions struct {
	Loss fec.Loss
	// Feared is the share that a path may lose while it has not proved clean.
	Feared float64
	// RTT is zero while it is not known, and may then be long.
	RTT time.Duration
	// FEC and NACK say what the peer takes.
	FEC, NACK bool
	// A frame of so many Packets leaves every Interval.
	Packets  float64
	Interval time.Duration
	// Scarcity is how much the picture would miss a share of its bits. It is 1 for one that is just sharp.
	Scarcity float64
}

// Plan is how to protect a stream.
type Plan struct {
	Code fec.Code
	// Flush is set if no group should wait for the next frame to fill it.
	Flush bool
	// Trailer is set if some packet should follow each frame, so that the loss of its last one shows at once.
	Trailer bool
	// A retransmission is sent as so many Copies, Spacing apart.
	Copies  int
	Spacing time.Duration
	// Late is set if repairs will often miss the deadline, so that the viewer had better wait for them.
	Late bool
}

// Plan returns the one that costs the viewer least, in late frames and in bits that the picture does without.
func (c Conditions) Plan() Plan {
	if c.rounds(deadline) == 0 { // the first loss would be a freeze, so there is no waiting for proof
		c.Loss.Share = max(c.Loss.Share, c.Feared)
	}
	plan := Plan{Copies: 1}
	if c.Loss.Share < rareLoss {
		return plan
	}
	plan.Flush = c.Interval > slack
	plan.Trailer = c.NACK && c.Interval+c.RTT+notice > deadline
	plan.Spacing = max(leastSpacing, min(c.timeOf(2*c.Loss.Run), mostSpacing))
	plan.Copies = c.copies(plan.Code)

	mostGroup := fec.MaxGroup
	if plan.Flush {
		mostGroup = min(mostGroup, int(math.Ceil(c.Packets)))
	}
	least := c.cost(plan.Code)
	for group := 1; c.FEC && group <= mostGroup; group++ {
		for code := (fec.Code{Group: group, Depth: 1}); code.Fits(); code.Depth++ {
			if cost := c.cost(code); cost < least {
				least, plan.Code, plan.Copies = cost, code, c.copies(code)
			}
		}
	}
	plan.Late = c.late(plan.Code, deadline) > frequentMiss
	return plan
}

func (c Conditions) cost(code fec.Code) float64 {
	parities := 1/code.Share() - 1
	return c.late(code, slack) + freezeCost*c.late(code, deadline) + parityCost*c.Scarcity*parities
}

// late returns the chance that a frame meets a loss which is not repaired within a time.
func (c Conditions) late(code fec.Code, within time.Duration) float64 {
	return c.unsolved(code, within) * math.Pow(c.Loss.Share, float64(c.rounds(within)*c.copies(code)))
}

// unsolved is late for FEC alone.
func (c Conditions) unsolved(code fec.Code, within time.Duration) float64 {
	damaged := 1 - math.Pow(1-c.Loss.Starts(), c.Packets)
	atFirst, atLast := code.Leaves(c.Loss)
	switch {
	case c.timeOf(float64(code.Delay())) <= within:
		return damaged * atLast
	case c.timeOf(float64(code.Group)-c.Packets) <= within:
		return damaged * atFirst
	default:
		return damaged
	}
}

// rounds returns how many times a packet can be asked for, and still come within a time.
func (c Conditions) rounds(within time.Duration) int {
	if !c.NACK || c.RTT == 0 {
		return 0
	}
	return int(within / (c.RTT + notice))
}

// copies returns how many make it rare that the last round in time fails, or the first if none is in time.
func (c Conditions) copies(code fec.Code) int {
	each := math.Pow(c.Loss.Share, float64(max(1, c.rounds(deadline))))
	copies := 1
	for miss := c.unsolved(code, deadline) * each; miss > rareMiss && copies < maxCopies; miss *= each {
		copies++
	}
	return copies
}

// timeOf returns how long the stream takes to send some media packets.
func (c Conditions) timeOf(packets float64) time.Duration {
	return time.Duration(packets / c.Packets * float64(c.Interval))
}
