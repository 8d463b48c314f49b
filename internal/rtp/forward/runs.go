package forward

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

// maxRuns is more than two seconds of frames, each with a run of its own.
const maxRuns = 256

// shift is what is added to a source's numbers, to make the viewer's.
type shift struct {
	timestamp uint32
	counters  payload.Counters
	captured  time.Duration
}

// terms are how the packets of a run are passed on.
type terms struct {
	history *history
	// still is set for a run that may outlast the history.
	still *Still
	shift shift
	// layer is the highest that the viewer takes.
	layer int
}

// run is a stretch of a source's packets that follow each other in the viewer's numbering too.
type run struct {
	terms
	// The source's numbers go from first up to end, and the viewer's begin at sequence.
	first, end, sequence int64
	at                   time.Duration
}

// packet returns one of the run's, or nil if it is not at hand.
func (r *run) packet(number int64) *Packet {
	if r.still != nil {
		return r.still.packets[number-r.still.packets[0].number]
	}
	return r.history.get(number)
}

// runs map between the two numberings. A viewer that takes everything needs only one, so the packets are not copied.
type runs struct {
	ring.Queue[run]
	// next is the viewer's next number.
	next int64
}

// extend gives the viewer's next numbers to the source's from first up to end, and returns their run.
func (r *runs) extend(now time.Duration, t terms, first, end int64) *run {
	for r.Len() >= maxRuns || r.Len() > 0 && now-r.At(0).at > keepFor {
		r.Pop()
	}
	if r.Len() == 0 || r.Last().terms != t || r.Last().end != first {
		r.Push(run{terms: t, first: first, sequence: r.next})
	}
	r.next += end - first
	r.Last().end, r.Last().at = end, now
	return r.Last()
}

// ofSource returns the run that holds a place for a packet, or nil.
func (r *runs) ofSource(p *Packet) *run {
	for i := r.Len() - 1; i >= 0; i-- {
		if found := r.At(i); found.history == p.history && p.number >= found.first && p.number < found.end {
			return found
		}
	}
	return nil
}

// ofViewer returns the run that holds one of the viewer's sequence numbers, or nil, and the source's number for it.
func (r *runs) ofViewer(sequence uint16) (_ *run, number int64) {
	wanted := r.next - 1 - int64(uint16(r.next-1)-sequence)
	for i := r.Len() - 1; i >= 0; i-- {
		if found := r.At(i); wanted >= found.sequence {
			return found, found.first + wanted - found.sequence
		}
	}
	return nil, 0
}
