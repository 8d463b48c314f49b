package forward

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// soundWait is how long sound waits for a packet that was overtaken. Nothing resends it.
const soundWait = 100 * time.Millisecond

// Frame is a whole one.
type Frame struct {
	codec.Frame
	Captured time.Duration
}

// Assembler puts a Splicer's packets back in order, and joins them into frames, for a recording. It knows no
// playout time. After a packet that never came, video goes on at a key frame. The zero value is ready for use.
type Assembler struct {
	// held are the packets that wait for the one numbered next.
	held map[uint16]Out
	next uint16
	// pieces are of the frame at hand, which began with first.
	pieces [][]byte
	first  Out
	// pictured is set once a piece has more than metadata.
	key, pictured bool
	// broken is set from a loss until the next key frame.
	broken bool
}

// Push takes a packet, and passes on the frames that it completes.
func (a *Assembler) Push(o Out, emit func(Frame)) {
	if a.held == nil {
		a.held, a.next = map[uint16]Out{}, o.Sequence
	}
	if int16(o.Sequence-a.next) < 0 {
		return
	}
	a.held[o.Sequence] = o
	a.release(func(oldest *Packet) bool { return a.givesUp(o.Source.arrived, oldest) }, emit)
}

// Flush passes on the frames that are waiting behind a loss, when no more will come.
func (a *Assembler) Flush(emit func(Frame)) { a.release(func(*Packet) bool { return true }, emit) }

// release takes packets in order, as far as a gap that it is not told to give up on.
func (a *Assembler) release(givesUp func(oldest *Packet) bool, emit func(Frame)) {
	for len(a.held) > 0 {
		sequence := a.next
		_, came := a.held[sequence]
		for found := came; !found; _, found = a.held[sequence] {
			sequence++
		}
		oldest := a.held[sequence]
		if !came && !givesUp(oldest.Source) {
			return
		}
		delete(a.held, sequence)
		a.next = sequence + 1
		if !came {
			a.pieces, a.broken = nil, true
		}
		a.add(oldest, emit)
	}
}

// givesUp reports whether to stop waiting for what is missing before a packet.
func (a *Assembler) givesUp(now time.Duration, p *Packet) bool {
	wait := keepFor
	if p.stream.config.Audio {
		wait = soundWait
	}
	return now-p.arrived > wait || len(a.held) >= historySize
}

func (a *Assembler) add(o Out, emit func(Frame)) {
	p := o.Source
	if p.Format == nil {
		return
	}
	if p.Format.Video == nil {
		emit(Frame{p.Format.Frame(p.Payload), o.Captured})
		return
	}
	if len(a.pieces) == 0 || o.Timestamp != a.first.Timestamp || len(a.pieces) == historySize {
		a.pieces, a.first, a.key, a.pictured = a.pieces[:0], o, false, false
	}
	a.pieces, a.key = append(a.pieces, p.Piece.Data), a.key || p.Piece.Key
	a.pictured = a.pictured || !p.Piece.Metadata
	if !p.Marker || !a.pictured {
		return
	}
	a.broken = a.broken && !a.key
	if !a.broken {
		emit(Frame{p.Format.Frame(p.Format.Depacketizer.Join(a.pieces)), a.first.Captured})
	}
	a.pieces = a.pieces[:0]
}
