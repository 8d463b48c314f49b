package jitter

import (
	"slices"
	"sort"
	"time"
)

const (
	// reorderWait lets a packet that was overtaken come before it is asked for, on a path that reorders.
	reorderWait = 5 * time.Millisecond
	// unrepairedWait is how long to wait for a packet that cannot be asked for.
	unrepairedWait = 60 * time.Millisecond
	// repairMargin is about how long a loss takes to show, which is until the next frame.
	repairMargin = 30 * time.Millisecond
	// echoGap sets a NACK apart from its echo, so that one burst does not take both.
	echoGap = 10 * time.Millisecond
	// timerError allows for the timers at both ends.
	timerError = 2 * time.Millisecond
	// lagMemory is over about how many repairs the slowest is forgotten.
	lagMemory = 16
	// A loss of more than fewGaps packets, and more than came in burstSpan, costs more to repair than a key frame.
	fewGaps   = 16
	burstSpan = 250 * time.Millisecond
)

// repairs decides which missing packets to ask for, and when to give up.
type repairs struct {
	nack bool
	gaps []gap // in order
	tail tail
	// guess is the last packet that was asked for as a lost tail, before it was a gap.
	guess gap
	// reorders is set once a packet has been overtaken.
	reorders bool
	// lag is the most by which answers have taken longer than rtt of late, as they wait in a pacer.
	rtt, lag time.Duration

	// arrivals counts packets in this burstSpan and in the one before.
	arrivals   [2]int
	arrivalsAt time.Duration
}

type gap struct {
	number       int64
	since, askAt time.Duration
	// answerBy is when the last NACK, not counting its echo, has failed.
	answerBy time.Duration
	echoing  bool
}

func (r *repairs) search(number int64) int {
	return sort.Search(len(r.gaps), func(i int) bool { return r.gaps[i].number >= number })
}

// onPacket takes a packet, and the highest number before it.
func (r *repairs) onPacket(p *Arrival, highest int64) {
	now, number := p.At, p.Extended
	if now-r.arrivalsAt >= burstSpan {
		r.arrivals, r.arrivalsAt = [2]int{0, r.arrivals[0]}, now
	}
	r.arrivals[0]++
	askAt := now
	if r.reorders || number-highest > fewGaps { // a long run may prove hopeless
		askAt += reorderWait
	}
	for missing := highest + 1; missing < number; missing++ {
		g := gap{number: missing}
		if missing == r.guess.number {
			g = r.guess
		}
		g.since, g.askAt = now, askAt
		r.gaps = append(r.gaps, g)
	}
	if r.nack && number > highest {
		r.tail.onPacket(p, number > highest+1)
	}
	if i := r.search(number); i < len(r.gaps) && r.gaps[i].number == number {
		r.onFilled(now-r.gaps[i].since, p.Header.Auxiliary)
		r.gaps = slices.Delete(r.gaps, i, i+1)
	}
}

// onFilled learns from how long a packet was missed. After two round trips it may answer a later NACK than the first.
func (r *repairs) onFilled(missed time.Duration, repaired bool) {
	if !repaired && missed <= reorderWait {
		r.reorders = true
	} else if missed >= r.rtt && missed < 2*r.rtt {
		r.lag = max(r.lag-r.lag/lagMemory, missed-r.rtt)
	}
}

// pending reports whether anything may have to be asked for before the next packet comes.
func (r *repairs) pending() bool { return len(r.gaps) > 0 || r.tail.watching }

// forget gives up on the gaps before a packet, and returns their number.
func (r *repairs) forget(before int64) int {
	count := r.search(before)
	r.gaps = slices.Delete(r.gaps, 0, count)
	return count
}

// timeout is how long a missing packet can still be played. Even one that is
// late lets the frames after it be decoded, sooner than a key frame would.
func (r *repairs) timeout(rtt time.Duration) time.Duration {
	if !r.nack {
		return unrepairedWait
	}
	return rtt + 200*time.Millisecond + min(3*rtt, 900*time.Millisecond)
}

// hopeless returns the last packet that is no longer worth waiting for.
func (r *repairs) hopeless(now, rtt time.Duration) (last int64, found bool) {
	wait := r.timeout(rtt)
	if len(r.gaps) > max(fewGaps, r.arrivals[0], r.arrivals[1]) && now-r.gaps[0].since >= reorderWait {
		wait = 0
	}
	count := sort.Search(len(r.gaps), func(i int) bool { return now-r.gaps[i].since < wait })
	if count == 0 {
		return 0, false
	}
	return r.gaps[count-1].number, true
}

// due returns the packets to ask for. queue is the time that an answer spends behind a backlog.
func (r *repairs) due(now, rtt, queue time.Duration) (sequences []uint16) {
	r.rtt = rtt
	answerBy := now + rtt + max(queue, echoGap, r.lag+r.lag/2+timerError) // a pacer that lags also varies
	for i := range r.gaps {
		g := &r.gaps[i]
		if !r.nack || now < g.askAt || now+rtt > g.since+r.timeout(rtt) {
			continue
		}
		// A NACK can be lost too, so it is echoed, unless the link is overflowing.
		// Senders answer for a packet once in a round trip, so that costs little.
		if !g.echoing {
			g.answerBy = answerBy
		}
		g.echoing = !g.echoing && len(r.gaps) <= fewGaps/2 && queue < unrepairedWait
		g.askAt = g.answerBy
		if g.echoing {
			g.askAt = now + echoGap
		}
		sequences = append(sequences, uint16(g.number))
	}
	if number, lost := r.tail.lost(now); lost {
		r.guess = gap{number: number, answerBy: answerBy, echoing: true}
		sequences = append(sequences, uint16(number))
	}
	return sequences
}

// overdue reports whether the first missing packet has had the time to be sent again.
func (r *repairs) overdue(now, rtt time.Duration) bool {
	return len(r.gaps) > 0 && now-r.gaps[0].since >= rtt+repairMargin
}
