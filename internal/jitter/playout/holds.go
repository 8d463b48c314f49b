package playout

import (
	"math"
	"time"
)

const (
	// delayStep sets apart the delays that are compared.
	delayStep = 5 * time.Millisecond
	delays    = int((MaxDelay-minPlayoutDelay)/delayStep) + 1

	// A hold starts to look like a freeze at freezeOnset. At freeze it is one: with a frame's own time it is 0.2 s.
	freezeOnset, freeze = 120 * time.Millisecond, 160 * time.Millisecond

	// holdPrice is the delay that is as bad as being on hold all the time. So more delay pays
	// while it shortens more than one hold in that long.
	holdPrice = 800 * time.Millisecond
	// freezePrice is the same for freezes: being frozen for 1% of the time is as bad as 60 ms of delay.
	freezePrice = 6 * time.Second

	// Holds that matter are frequent, so a short memory finds them. Freezes matter even when they are rare.
	holdMemory, freezeMemory = 2 * time.Second, 20 * time.Second
)

// holds weighs delay against smoothness. For each delay that could have been chosen, it keeps how long playout
// would have been on hold for late frames, and how much of that in freezes. One outage is never worth much
// delay, however long it was, but lateness that keeps coming is.
type holds struct {
	held, frozen tally
	// previous is how late the last frame was.
	previous time.Duration
}

// tally is a share of the recent time, for each delay.
type tally [delays]float64

func delayAt(step int) time.Duration { return minPlayoutDelay + time.Duration(step)*delayStep }

// add takes the next frame's lateness. Frames that were held up together count as one hold.
func (h *holds) add(late time.Duration) {
	for step := range delays {
		hold := late - max(h.previous, delayAt(step)-playoutMargin)
		if hold <= 0 {
			break
		}
		h.held[step] += float64(hold) / float64(holdMemory)
		likeness := float64(clamp(hold, freezeOnset, freeze)-freezeOnset) / float64(freeze-freezeOnset)
		h.frozen[step] += likeness * float64(hold) / float64(freezeMemory)
	}
	h.previous = late
}

func (h *holds) age(elapsed time.Duration) {
	h.held.fade(elapsed, holdMemory)
	h.frozen.fade(elapsed, freezeMemory)
}

// best returns the delay that would have cost least.
func (h *holds) best() (delay time.Duration) {
	least := time.Duration(math.MaxInt64)
	for step := range delays {
		cost := delayAt(step) + scale(holdPrice, h.held[step]) + scale(freezePrice, h.frozen[step])
		if cost < least {
			delay, least = delayAt(step), cost
		}
	}
	return delay
}

func (t *tally) fade(elapsed, memory time.Duration) {
	kept := math.Exp(-float64(elapsed) / float64(memory))
	for step := range t {
		t[step] *= kept
	}
}
