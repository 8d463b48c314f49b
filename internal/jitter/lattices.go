package jitter

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// Part is one lattice's picture.
type Part struct {
	lattice.Side
	Data []byte
}

const (
	// latticeWindow is how many packets a picture, with all that overtakes it, may span.
	latticeWindow = 1024
	// shiftMemory is for how long, at least, the oldest picture of late sets the planned shift.
	shiftMemory = 2 * time.Second
)

// lattices gathers the pictures of each frame, which were sent at different times. It waits for
// nothing that is missing. A packet's timestamp says when it was sent, so the clock sees no shift.
type lattices struct {
	*clock
	packets          [latticeWindow]slot
	highest          int64
	expected, taken  int
	frames           []readyFrame
	overdue          []Part
	bytes            int
	releasedNumber   uint16
	hasReleased      bool
	ages             [2]time.Duration
	agedAt, slewedAt time.Duration
}

type slot struct {
	Packet
	number int64
	used   bool
}

func (l *lattices) slot(number int64) *slot { return &l.packets[number&(latticeWindow-1)] }

// piece returns a packet of a picture that is not yet whole, or nil.
func (l *lattices) piece(number int64) *slot {
	if s := l.slot(number); s.used && s.number == number && len(s.Payload) > 0 {
		return s
	}
	return nil
}

func (l *lattices) push(now time.Duration, p Packet) {
	number := wrap.Nearest(l.highest, p.Sequence)
	if l.expected == 0 || continuity.Restarts(max(number-l.highest, l.highest-number)) {
		l.highest = number - 1
		clear(l.packets[:])
	}
	if s := l.slot(number); s.used && s.number >= number {
		return
	}
	l.expected, l.taken = l.expected+int(max(0, number-l.highest)), l.taken+1
	*l.slot(number), l.highest = slot{p, number, true}, max(l.highest, number)
	sent := l.onPacket(now, p.Timestamp)

	first, last := number, number
	for s := l.piece(last); s == nil || !s.Last; s = l.piece(last) {
		if last++; s == nil {
			return
		}
	}
	for s := l.piece(first); s == nil || s.Side == nil; s = l.piece(first) {
		if first--; s == nil {
			return
		}
	}
	part := Part{Side: *l.slot(first).Side}
	for ; first <= last; first++ {
		part.Data, l.slot(first).Payload = append(part.Data, l.slot(first).Payload...), nil
	}
	l.onFrame(now, sent)
	l.followShift(now, part.Age)
	l.add(sent-part.Age, part)
}

// followShift lets the shift grow no faster than time passes. So the first frames are shown at once, with the lattices that they have.
func (l *lattices) followShift(now, age time.Duration) {
	if now-l.agedAt >= shiftMemory {
		l.ages, l.agedAt = [2]time.Duration{0, l.ages[0]}, now
	}
	l.ages[0] = max(l.ages[0], min(age, lattice.MaxShift))
	elapsed := min(now-l.slewedAt, 100*time.Millisecond)
	l.planned, l.slewedAt = max(l.planned-elapsed/4, min(max(l.ages[0], l.ages[1]), l.planned+elapsed)), now
}

func (l *lattices) add(captured time.Duration, part Part) {
	// A decoder that has fallen this far behind will not catch up.
	if len(l.frames)+len(l.overdue) >= maxFrames || l.bytes > maxBytes {
		l.frames, l.overdue, l.bytes = nil, nil, 0
	}
	l.bytes += len(part.Data)
	for i := range l.frames {
		if parts := &l.frames[i].Parts; (*parts)[0].Number == part.Number && len(*parts) < part.Shape.Count() {
			*parts = append(*parts, part)
			return
		}
	}
	// One that is too late to be shown is still needed by the next of its lattice.
	if l.hasReleased && l.releasedNumber-part.Number < maxFrames {
		l.overdue = append(l.overdue, part)
		return
	}
	later := slices.IndexFunc(l.frames, func(f readyFrame) bool { return int16(f.Parts[0].Number-part.Number) > 0 })
	if later < 0 {
		later = len(l.frames)
	}
	l.frames = slices.Insert(l.frames, later, readyFrame{Frame{Parts: []Part{part}, stamped: captured}, l.playout.Due(captured + l.planned)})
}

// pop puts the overdue pictures before the frame's own.
func (l *lattices) pop() Frame {
	frame := l.frames[0].Frame
	l.releasedNumber, l.hasReleased, frame.Parts = frame.Parts[0].Number, true, append(l.overdue, frame.Parts...)
	l.frames, l.overdue = slices.Delete(l.frames, 0, 1), nil
	for _, part := range frame.Parts {
		l.bytes -= len(part.Data)
	}
	return frame
}

func (l *lattices) lost() int { return max(0, l.expected-l.taken) }
