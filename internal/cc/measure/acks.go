package measure

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

const (
	// leastGaps must have been seen before a peer's rhythm is known.
	leastGaps = 3
	// A silence of firstGrace is long for any peer that keeps a rhythm.
	firstGrace = 3 * time.Second
	// sparse is the least gap of a peer that reports about once a second, or less often.
	sparse = 500 * time.Millisecond
	// gapMemory outlasts several of a sparse reporter's intervals.
	gapMemory = 6 * tuning.RFCInterval
)

// AckTiming follows when one kind of acknowledgement comes, to tell when the next is overdue.
// The zero value has seen none.
type AckTiming struct {
	// gaps are between acknowledgements, and ages those of the packets that they name.
	gaps, ages filter.Median
	last       time.Duration
	// longest is about the longest recent gap between messages on a random timer, of which the last came at timedAt.
	longest, timedAt time.Duration
}

// OnAck takes an acknowledgement of the packet that left at sentAt.
func (t *AckTiming) OnAck(now, sentAt time.Duration) {
	if t.Known() {
		if now-t.last < tuning.CompoundSpread/2 {
			return
		}
		t.gaps.Add(now - t.last)
	}
	t.ages.Add(now - sentAt)
	t.last = now
}

// OnRandomTimer takes each message of a peer that has promised no rhythm. RFC 3550 has it draw every interval
// from half to one and a half times a mean of its own choosing, so its median gap is no guide.
func (t *AckTiming) OnRandomTimer(now time.Duration) {
	if gap := now - t.timedAt; t.timedAt > 0 {
		t.longest = max(min(gap, 2*tuning.RFCInterval), filter.Scale(t.longest, filter.Decay(gap, gapMemory)))
	}
	t.timedAt = now
}

// Known reports whether any acknowledgement has come.
func (t *AckTiming) Known() bool { return t.ages.Count() > 0 }

// Grace is how long a silence may last: one message may be lost, and the next late.
func (t *AckTiming) Grace() time.Duration {
	switch {
	case t.gaps.Count() < leastGaps && t.timedAt > 0:
		return 3 * tuning.RFCInterval
	case t.gaps.Count() < leastGaps:
		return firstGrace
	case t.longest > sparse:
		return 2 * (2 * t.longest) // the timer may yet draw twice the longest so far
	default:
		return 2*max(t.gaps.Value(), t.longest) + tuning.FeedbackInterval
	}
}

// Silent reports whether none has come for longer than that.
func (t *AckTiming) Silent(now time.Duration) bool { return now-t.last > t.Grace() }

// Lateness takes how long the oldest packet has gone unanswered, and returns by how much that is overdue, or zero.
// alarm rises from 0 to 1 before that, from when the next acknowledgement was expected.
func (t *AckTiming) Lateness(unanswered time.Duration) (overdue time.Duration, alarm float64) {
	if !t.Known() {
		return 0, 0
	}
	silence, grace := unanswered-t.ages.Value(), t.Grace()
	return max(0, silence-grace), filter.Clamp(2*filter.Ratio(silence, grace)-1, 0, 1)
}
