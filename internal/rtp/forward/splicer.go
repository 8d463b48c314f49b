package forward

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

const (
	// overlap is how much earlier than the last picture a new source may begin. Simulcast codes the same
	// moment several times, and the larger pictures come later.
	overlap = 100 * time.Millisecond
	// leastStep keeps the timestamps on the two sides of a splice apart. Receivers work in milliseconds.
	leastStep = 10 * time.Millisecond
)

// Out is a packet for the viewer.
type Out struct {
	Source    *Packet
	Sequence  uint16
	Timestamp uint32
	// Payload is valid until Write returns. An empty one only fills a place in the numbering.
	Payload []byte
	// Captured is the moment that Timestamp stands for.
	Captured time.Duration
	// Late is set if later packets have gone before it.
	Late bool
}

// Splicer makes one unbroken stream for a viewer out of whichever Stream is selected.
type Splicer struct {
	write  func(Out)
	wanted *Stream
	// layer is the highest temporal one that is wanted.
	layer int

	// flowing is the source that is being passed on, or nil. Its terms have the highest layer that has not lost a frame.
	flowing *Stream
	terms   terms
	// highest is the last of its packets that has been dealt with.
	highest int64
	// frame is the one at hand, and dropping is set if that is being left out.
	frame    frame
	dropping bool

	runs    runs
	last    position
	still   trickle
	payload []byte
}

// position is where the viewer's stream has got to.
type position struct {
	begun     bool
	timestamp uint32
	counters  payload.Counters
	captured  time.Duration
}

// NewSplicer returns one that passes nothing on yet. Its numbering will begin at sequence.
func NewSplicer(sequence uint16, write func(Out)) *Splicer {
	return &Splicer{write: write, runs: runs{next: int64(sequence)}}
}

// Select names the stream to pass on. The one before goes on until this one has a key frame, or if this is nil,
// to the end of its frame. Temporal layers above layer are left out of whichever is flowing.
func (s *Splicer) Select(stream *Stream, layer int) { s.wanted, s.layer = stream, layer }

// Stop ends the flow at once, and lets go of the source. The numbering carries on with the next.
func (s *Splicer) Stop() {
	*s = Splicer{write: s.write, runs: runs{next: s.runs.next}, last: s.last, payload: s.payload}
}

// Flowing returns the stream that is being passed on, or nil.
func (s *Splicer) Flowing() *Stream { return s.flowing }

// Waiting reports whether only a key frame keeps the selected stream from flowing.
func (s *Splicer) Waiting(now time.Duration) bool {
	return s.wanted != nil && s.wanted != s.flowing && !s.Trickling() && now >= s.last.captured-overlap
}

// Push takes every packet of every stream that may be selected, in the order in which each gave them.
func (s *Splicer) Push(p *Packet) {
	if p.stream == s.flowing && p.history != s.terms.history {
		s.flowing = nil // its numbering broke
	}
	if p.stream == s.wanted && p.stream != s.flowing && s.enter(p) {
		return
	}
	switch {
	case p.stream == s.flowing && p.number > s.highest:
		s.advance(p)
	case p.history != s.terms.history || p.number <= s.highest:
		s.fill(p)
	}
}

// enter begins at the key frame that a packet names, if it can, and catches up with the packet.
func (s *Splicer) enter(p *Packet) bool {
	first := p.history.get(p.entry)
	if !p.hasEntry || first == nil || first.Format == nil || s.Trickling() {
		return false
	}
	if s.last.begun && first.Captured < s.last.captured-overlap && first.Format.Video != nil {
		return false
	}
	if first.history == s.terms.history && first.number <= s.highest {
		return false
	}
	s.splice(first, first.Captured)
	s.flowing = p.stream
	for number := first.number; number <= p.newest; number++ {
		// A packet that has come since is yet to be pushed.
		if next := p.history.get(number); next != nil && next.order <= p.order {
			s.advance(next)
		}
	}
	return true
}

// splice makes a packet follow on from what the viewer has had, as if it was captured at a time.
func (s *Splicer) splice(first *Packet, captured time.Duration) {
	by := shift{captured: captured - first.Captured}
	if s.last.begun {
		step := rtptime.Ticks(max(captured-s.last.captured, leastStep), first.Format.ClockRate)
		by.timestamp = s.last.timestamp + step - first.timestamp
		by.counters = s.last.counters.Plus(payload.Counters{Picture: 1, Base: 1}).Minus(first.counters)
	}
	s.terms = terms{history: first.history, shift: by, layer: codec.MaxLayers - 1}
	s.highest, s.frame, s.dropping = first.number-1, first.frame, false
}

// advance deals with a packet that is newer than all before it.
func (s *Splicer) advance(p *Packet) {
	sameFrame := p.Format != nil && p.Format.Video != nil && p.frame.timestamp == s.frame.timestamp
	if p.Format != nil && !sameFrame && s.wanted == nil {
		s.flowing = nil
		return
	}
	// What is missing keeps its place, unless it is known to be of a frame that is left out.
	unwanted := sameFrame && s.dropping
	if missing := s.highest + 1; missing < p.number && !unwanted {
		s.runs.extend(p.arrived, s.terms, missing, p.number)
	}
	s.highest = p.number
	if p.Format == nil {
		return
	}
	if !sameFrame {
		s.beginFrame(p)
	}
	if !s.dropping {
		s.send(s.runs.extend(p.arrived, s.terms, p.number, p.number+1), p, false)
	}
}

// beginFrame decides whether the viewer gets a frame. A layer that has lost one can go on only where it switches.
func (s *Splicer) beginFrame(p *Packet) {
	layer, intact := p.frame.layer, &s.terms.layer
	switch {
	case p.Piece.Key:
		*intact = codec.MaxLayers - 1
	case layer > s.layer:
		*intact = min(*intact, layer-1)
	case layer == *intact+1 && p.frame.switches:
		*intact = layer
	}
	s.frame, s.dropping = p.frame, layer > *intact
	if s.dropping && p.fields.Gapless {
		s.terms.shift.counters.Picture--
	}
}

// fill passes on a packet that came late, if it has a place.
func (s *Splicer) fill(p *Packet) {
	if r := s.runs.ofSource(p); r != nil && r.still == nil {
		s.send(r, p, true)
	}
}

// Resend sends one of the viewer's packets again, if it is at hand.
func (s *Splicer) Resend(sequence uint16) {
	if r, number := s.runs.ofViewer(sequence); r != nil && r.packet(number) != nil {
		s.send(r, r.packet(number), true)
	}
}

func (s *Splicer) send(r *run, p *Packet, late bool) {
	out := Out{
		Source: p, Sequence: uint16(r.sequence + p.number - r.first), Timestamp: p.timestamp + r.shift.timestamp,
		Captured: p.Captured + r.shift.captured, Late: late,
	}
	counters := p.counters.Plus(r.shift.counters)
	switch {
	case p.Format == nil || p.frame.layer > r.layer: // it was lost before anyone knew that it was not wanted
	case p.fields == payload.Fields{}:
		out.Payload = p.Payload
	default:
		s.payload = p.fields.Append(s.payload[:0], p.Payload, counters)
		out.Payload = s.payload
	}
	if !late {
		s.last = position{begun: true, timestamp: out.Timestamp, counters: counters, captured: out.Captured}
	}
	s.write(out)
}
