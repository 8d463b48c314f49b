package lattice

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
)

// Auto stands in place of a shape's name, for lattices that a Trigger turns on and off.
const Auto = "auto"

const (
	// A burst is at least burstPackets in a row, from more than one frame. FEC repairs less than that.
	burstPackets, burstSpan = 6, 20 * time.Millisecond
	// longestBurst is about the most that any segment survives. More is an outage.
	longestBurst = 600 * time.Millisecond
	// queued is how much later than usual the news of a packet comes if it has met a full queue, which is
	// the controller's to cure. It allows for the time between feedback messages.
	queued = 200 * time.Millisecond
	// Plain video stands still for a burst and a round trip. Up to leastFreeze of that, a playout buffer hides it.
	leastFreeze = 300 * time.Millisecond
	// Lattices are worth their loss of sharpness once plain video would freeze for freezeLimit within burstMemory.
	freezeLimit, burstMemory = time.Second, 20 * time.Second
	// heldUnseen is for how long a picture may be held without that being a freeze, which allows a shorter segment.
	heldUnseen = 50 * time.Millisecond
	// maxBursts bounds those that are remembered.
	maxBursts = 64
)

// Trigger says when a path calls for lattices: from when bursts of loss recur that would freeze plain video, until
// they have stopped. It goes by the packets' fates alone, which are the same in either mode.
// The zero value is ready for use.
type Trigger struct {
	// arrivedAt is when the last packet left that has arrived. Since then lost have not, from firstLost to lastLost.
	arrivedAt, firstLost, lastLost time.Duration
	lost                           int
	newsDelay                      filter.Floor

	bursts []burst
	on     bool
}

type burst struct{ heardAt, length time.Duration }

// OnPacket takes what per-packet feedback says of a packet that was sent for the first time.
func (t *Trigger) OnPacket(now, sentAt time.Duration, arrived bool) {
	switch {
	case sentAt < max(t.arrivedAt, t.lastLost): // it was only overtaken
	case arrived:
		t.endRun(now, sentAt)
	case t.lost == 0:
		t.lost, t.firstLost, t.lastLost = 1, sentAt, sentAt
	default:
		t.lost, t.lastLost = t.lost+1, sentAt
	}
}

func (t *Trigger) endRun(now, sentAt time.Duration) {
	// Packets leave in trains, so the length is known only to lie between these.
	least, most := t.lastLost-t.firstLost, sentAt-t.arrivedAt
	behindQueue := t.newsDelay.Above(now, now-sentAt) > queued
	if t.lost >= burstPackets && least >= burstSpan && least <= longestBurst && !behindQueue {
		t.bursts = append(t.bursts[max(0, len(t.bursts)+1-maxBursts):], burst{now, min(least+most, 2*longestBurst) / 2})
	}
	t.lost, t.arrivedAt = 0, sentAt
}

// Decide reports whether to send lattices on a path with a round trip, and the burst that they should survive.
func (t *Trigger) Decide(now, rtt time.Duration) (survive time.Duration, on bool) {
	t.bursts = slices.DeleteFunc(t.bursts, func(b burst) bool {
		return now-b.heardAt > burstMemory || b.length+rtt < leastFreeze
	})
	var frozen time.Duration
	for _, b := range t.bursts {
		frozen, survive = frozen+b.length+rtt, max(survive, b.length-heldUnseen)
	}
	t.on = len(t.bursts) > 0 && t.on || len(t.bursts) > 1 && frozen >= freezeLimit
	return survive, t.on
}
