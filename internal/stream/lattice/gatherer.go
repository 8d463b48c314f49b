package lattice

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter"
)

// Part is one lattice's picture.
type Part struct {
	Side
	Data []byte
}

const (
	// packetWindow is how many packets a picture, with all that overtakes it, may span.
	packetWindow = 1024
	// shiftMemory is for how long, at least, the oldest picture of late sets the planned shift.
	shiftMemory = 2 * time.Second
	// maxShiftStep is the most by which one picture moves that shift.
	maxShiftStep = 100 * time.Millisecond
)

// Gatherer is a jitter.Assembler that gathers the pictures of each frame, which were sent at different times. It
// waits for nothing that is missing. A packet's timestamp says when it was sent, so the clock sees no shift.
//
// The first packet of each picture has its *Side as Extra. A frame's Extra is a []Part, of which
// the last is the frame's own, and earlier ones may be overdue.
type Gatherer struct {
	buffer *jitter.Video

	packets         [packetWindow]slot
	highest         int64
	expected, taken int

	frames []gathered
	// overdue holds the pictures that came after their frame was released.
	overdue        []Part
	bytes          int
	releasedNumber uint16
	hasReleased    bool

	// shift is how long frames wait for their last lattice. It follows the greatest age in ages.
	shift            time.Duration
	ages             [2]time.Duration
	agedAt, slewedAt time.Duration
}

type slot struct {
	used, last bool
	number     int64
	payload    []byte
	side       *Side
}

type gathered struct {
	parts         []Part
	captured, due time.Duration
}

// NewGatherer returns one that plays by a buffer's clock.
func NewGatherer(buffer *jitter.Video) *Gatherer { return &Gatherer{buffer: buffer} }

func (g *Gatherer) slot(number int64) *slot { return &g.packets[number&(packetWindow-1)] }

// Add takes a packet.
func (g *Gatherer) Add(p jitter.Arrival) {
	if g.expected == 0 || p.Break.Renumbers() {
		g.highest, g.hasReleased = p.Extended-1, false
		clear(g.packets[:])
	}
	s := g.slot(p.Extended)
	if s.used && s.number >= p.Extended {
		return
	}
	side, _ := p.Extra.(*Side)
	*s = slot{used: true, last: p.Last, number: p.Extended, payload: p.Payload, side: side}
	g.expected += int(max(0, p.Extended-g.highest))
	g.taken++
	g.highest = max(g.highest, p.Extended)

	if part, whole := g.takePicture(p.Extended); whole {
		g.followShift(p.At, part.Age)
		due := g.buffer.Schedule(p.At, p.Captured, g.shift)
		g.gather(part, p.Captured-part.Age, due-part.Age)
	}
}

// takePicture removes the picture that a packet belongs to, if that is whole.
func (g *Gatherer) takePicture(number int64) (part Part, whole bool) {
	last, hasLast := g.seek(number, 1, func(s *slot) bool { return s.last })
	if !hasLast {
		return Part{}, false
	}
	first, hasFirst := g.seek(number, -1, func(s *slot) bool { return s.side != nil })
	if !hasFirst {
		return Part{}, false
	}
	part.Side = *g.slot(first).side
	for ; first <= last; first++ {
		s := g.slot(first)
		part.Data, s.payload = append(part.Data, s.payload...), nil
	}
	return part, true
}

// seek steps through unused packets until one is the end that is sought, or one is missing.
func (g *Gatherer) seek(number, step int64, isEnd func(*slot) bool) (end int64, found bool) {
	for ; ; number += step {
		s := g.slot(number)
		if s.number != number || len(s.payload) == 0 {
			return 0, false
		}
		if isEnd(s) {
			return number, true
		}
	}
}

// followShift lets the shift grow no faster than time passes.
// So the first frames are shown at once, with the lattices that they have.
func (g *Gatherer) followShift(now, age time.Duration) {
	if now-g.agedAt >= shiftMemory {
		g.ages, g.agedAt = [2]time.Duration{0, g.ages[0]}, now
	}
	g.ages[0] = max(g.ages[0], min(age, MaxShift))
	elapsed := min(now-g.slewedAt, maxShiftStep)
	g.shift = max(g.shift-elapsed/4, min(max(g.ages[0], g.ages[1]), g.shift+elapsed))
	g.slewedAt = now
}

func (g *Gatherer) gather(part Part, captured, due time.Duration) {
	// A decoder that has fallen this far behind will not catch up.
	if len(g.frames)+len(g.overdue) >= jitter.MaxFrames || g.bytes > jitter.MaxBytes {
		g.frames, g.overdue, g.bytes = nil, nil, 0
	}
	g.bytes += len(part.Data)
	for i := range g.frames {
		if f := &g.frames[i]; f.parts[0].Number == part.Number && len(f.parts) < part.Shape.Count() {
			f.parts = append(f.parts, part)
			return
		}
	}
	// One that is too late to be shown is still needed by the next of its lattice.
	if g.hasReleased && g.releasedNumber-part.Number < jitter.MaxFrames {
		g.overdue = append(g.overdue, part)
		return
	}
	g.dropReplaced(part.Number, captured)
	later := slices.IndexFunc(g.frames, func(f gathered) bool { return int16(f.parts[0].Number-part.Number) > 0 })
	if later < 0 {
		later = len(g.frames)
	}
	g.frames = slices.Insert(g.frames, later, gathered{[]Part{part}, captured, due})
}

// dropReplaced takes a new frame. One that is numbered before it, and yet is no older, is what a change of
// channel has left in the order. It would only hold the new channel back.
func (g *Gatherer) dropReplaced(number uint16, captured time.Duration) {
	g.frames = slices.DeleteFunc(g.frames, func(f gathered) bool {
		replaced := since(number, f.parts[0].Number+1) && f.captured >= captured
		if replaced {
			g.release(f.parts)
		}
		return replaced
	})
}

func (g *Gatherer) release(parts []Part) {
	for _, part := range parts {
		g.bytes -= len(part.Data)
	}
}

// Next returns when the first frame is due.
func (g *Gatherer) Next() (due time.Duration, waiting bool) {
	if len(g.frames) == 0 {
		return 0, false
	}
	return g.frames[0].due, true
}

// Pop removes the first frame, and puts the overdue pictures before its own.
func (g *Gatherer) Pop() jitter.Frame {
	frame := g.frames[0]
	parts := slices.Concat(g.overdue, frame.parts)
	g.releasedNumber, g.hasReleased = frame.parts[0].Number, true
	g.frames, g.overdue = slices.Delete(g.frames, 0, 1), nil
	g.release(parts)
	return jitter.Frame{Captured: frame.captured, Extra: parts}
}

// Lost returns how many packets are missing.
func (g *Gatherer) Lost() int { return max(0, g.expected-g.taken) }
