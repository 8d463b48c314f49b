package jitter

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// maxPassed is more parities and padding than are lost in a row, and too few packets for a picture ID to wrap.
	maxPassed = 32
	// maxPayloads is the most packets in a frame.
	maxPayloads = 4 * maxPackets
	// maxMetadata is the most packets of metadata that are kept for a frame.
	maxMetadata = 64
)

// partialFrame is the packets of a frame so far.
type partialFrame struct {
	joining  bool
	first    Arrival
	payloads [][]byte
	bytes    int
	// lastNumber is over the first's where a dependency descriptor numbers each spatial layer's part.
	lastNumber int64
}

func (f *partialFrame) begin(first Arrival, metadata [][]byte) {
	clear(f.payloads)
	*f = partialFrame{joining: true, first: first, payloads: append(f.payloads[:0], metadata...)}
}

func (f *partialFrame) join() codec.Frame {
	frame := codec.Frame{Codec: f.first.Codec, Dependencies: f.first.Dependencies}
	if f.first.Joiner != nil {
		frame.Data = f.first.Joiner.Join(f.payloads)
	} else {
		frame.Data = slices.Concat(f.payloads...)
	}
	return frame
}

// assemble joins packets into frames, up to the first that is missing and needed.
func (s *sequencer) assemble(now time.Duration) {
	for s.next <= s.highest {
		p, found := s.packets[s.next]
		if found {
			delete(s.packets, s.next)
			s.take(now, p)
		} else if !s.pass(now) {
			break
		}
	}
	passed, _ := slices.BinarySearch(s.independent, s.next)
	s.independent = slices.Delete(s.independent, 0, passed)
}

// pass steps over missing packets that could not be played anyway: parities or padding
// between two frames, or the rest of a frame that is being dropped or is not needed.
func (s *sequencer) pass(now time.Duration) bool {
	if s.frame.joining {
		return !s.needed(now) && s.passUnneeded()
	}
	if s.previous.Payload == nil {
		return false
	}
	number, p, found := s.lookAhead(func(p *Arrival) bool { return len(p.Payload) > 0 })
	nextFrame := p.First && follows(p.Dependencies, s.previous.Dependencies)
	sameDropped := !s.references.whole() && p.Header.Timestamp == s.previous.Header.Timestamp
	if !found || !nextFrame && !sameDropped || p.Key && s.startOfKey(number) < number {
		return false
	}
	s.passTo(number)
	return true
}

// passUnneeded goes on to the other frame of the same picture.
func (s *sequencer) passUnneeded() bool {
	number, _, found := s.lookAhead(func(p *Arrival) bool {
		return p.First && p.Header.Timestamp == s.frame.first.Header.Timestamp
	})
	if found {
		s.passTo(number)
		s.leaveOut()
	}
	return found
}

// lookAhead returns the first packet that matches, of the few after the missing one.
func (s *sequencer) lookAhead(matches func(*Arrival) bool) (number int64, p Arrival, found bool) {
	for number = s.next + 1; number <= min(s.highest, s.next+maxPassed); number++ {
		p, found = s.packets[number]
		if found && matches(&p) {
			return number, p, true
		}
	}
	return 0, Arrival{}, false
}

// take adds the next packet to its frame.
func (s *sequencer) take(now time.Duration, p Arrival) {
	s.next++
	if len(p.Payload) == 0 {
		return
	}
	f := &s.frame
	if p.Metadata && (!f.joining || p.Header.Timestamp != f.first.Header.Timestamp) {
		s.metadata = append(s.metadata[max(0, len(s.metadata)+1-maxMetadata):], p.Payload)
		return
	}
	s.previous = p.Packet
	if p.Oriented {
		s.orientation = p.Orientation
	}
	tooLarge := f.bytes > MaxBytes || len(f.payloads) >= maxPayloads
	if p.Header.Timestamp != f.first.Header.Timestamp || tooLarge {
		s.dropPartial()
	}
	// Some formats cannot tell a frame's first packet from that of a later part, such as a spatial layer.
	if p.First && !f.joining {
		f.begin(p, s.metadata)
		s.metadata = nil
		if !s.references.met(p.Dependencies) {
			s.dropPartial()
		}
	}
	if !f.joining {
		s.references.skip(1)
		return
	}
	f.payloads, f.bytes, f.lastNumber = append(f.payloads, p.Payload), f.bytes+len(p.Payload), p.Number
	if p.Last {
		s.finish(now)
	}
}

func (s *sequencer) dropPartial() {
	if s.frame.joining {
		s.frame.joining = false
		s.references.skip(1)
		s.dropped++
	}
}

func (s *sequencer) finish(now time.Duration) {
	// A decoder that has fallen this far behind will not catch up.
	if s.overflows() {
		s.flush()
	}
	switch {
	case !s.references.met(s.frame.first.Dependencies):
		s.dropPartial()
	case !s.needed(now):
		s.leaveOut()
	default:
		s.play(now)
	}
}

// needed asks the Selector about the frame that is being joined.
func (s *sequencer) needed(now time.Duration) bool {
	return s.Selector == nil || s.Selector.Needs(&s.frame.first.Packet, !s.references.whole() || s.keys.overdue(now))
}

// leaveOut ends a frame that the Selector does not need.
func (s *sequencer) leaveOut() {
	s.frame.joining = false
	s.Selector.OnFrame(&s.frame.first.Packet, false)
	standIn := s.frame.first.Dependencies
	standIn.Key = false // the decoder keeps what it holds
	s.references.add(standIn)
}

// play queues the frame that was just joined.
func (s *sequencer) play(now time.Duration) {
	first, clock := &s.frame.first, s.clock
	s.frame.joining = false
	s.references.add(first.Dependencies)
	s.references.addParts(s.frame.lastNumber)
	if s.Selector != nil {
		s.Selector.OnFrame(&first.Packet, true)
	}
	if first.Key {
		s.keys.onKeyFrame(now)
	}
	frame := Frame{Frame: s.frame.join(), Captured: first.Captured, Orientation: s.orientation, Extra: first.Extra}
	s.readyBytes += len(frame.Data)
	if first.Early != nil {
		s.queueEarly(now, frame, first)
		return
	}
	if clock.playing && clock.playout.Due(first.Captured) < now {
		s.late++
	}
	clock.playout.Crossing = 0
	if s.link > 0 {
		clock.playout.Crossing = s.link.TimeFor(len(frame.Data))
	}
	s.ready.Push(readyFrame{Frame: frame, due: clock.onFrame(now, frame.Captured)})
}
