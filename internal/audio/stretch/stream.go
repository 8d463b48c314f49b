package stretch

import (
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// A stream may run behind the clock by mostBehind, which is a timer's error, and ahead by one period.
	mostBehind, mostAhead = 5 * time.Millisecond, 15 * time.Millisecond
	// dryAfter is how overdue a piece is when sound is made up in its place. A loudspeaker holds that much.
	dryAfter = 20 * time.Millisecond
	// skipAhead is the lead at which sound is left out: people notice a voice 125 ms behind the lips.
	skipAhead = 100 * time.Millisecond
	// leadMemory is for how many packets a lead must last. One that comes and goes is jitter, and is of use.
	leadMemory = 4
)

// Stream turns pieces of sound that come a little early or late into sound that keeps pace with the clock,
// so that each is heard about when it was written. It is safe for concurrent use.
type Stream struct {
	layout codec.Layout
	play   func([]int16)

	mu      sync.Mutex
	splicer Splicer
	// end is when the sound so far runs out, and dry fires dryAfter later.
	end time.Time
	dry *time.Timer
	// leads holds how much sound was left as each of the last packets came.
	leads []time.Duration
	// gathered is short pieces that wait to be long enough for a period to be cut from them.
	gathered []int16
	closed   bool
}

// NewStream returns a Stream that calls play, one call at a time, from the first Write until Close.
func NewStream(layout codec.Layout, play func([]int16)) *Stream {
	return &Stream{layout: layout, play: play, splicer: Splicer{Layout: layout}}
}

// Write takes a piece that should be heard now.
func (s *Stream) Write(piece []int16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || len(piece) == 0 {
		return
	}
	if s.dry == nil {
		s.end, s.dry = time.Now(), time.AfterFunc(dryAfter, s.fill)
	}
	lead := time.Until(s.end) + s.layout.Length(s.gathered)
	for range slices.Chunk(piece, s.packetSize()) {
		s.leads = append(s.leads[max(0, len(s.leads)+1-leadMemory):], lead)
	}
	if lead > skipAhead {
		s.splicer.Skip()
		s.gathered = s.gathered[:0]
		return
	}
	s.gathered = append(s.gathered, piece...)
	if s.change() >= 0 || len(s.gathered) >= s.packetSize() {
		s.flush()
	}
}

func (s *Stream) packetSize() int { return s.layout.Samples(codec.PacketDuration) }

// change returns how much longer the sound should be.
func (s *Stream) change() time.Duration {
	lead, least := s.leads[len(s.leads)-1], slices.Min(s.leads)
	switch {
	case lead < -mostBehind:
		return -lead
	case least > mostAhead:
		return -least
	default:
		return 0
	}
}

func (s *Stream) flush() {
	for part := range slices.Chunk(s.gathered, s.packetSize()) {
		sound := s.splicer.Splice(part, s.change())
		// The leads so far would have changed by as much, and must not be made up for twice.
		for i := range s.leads {
			s.leads[i] += s.layout.Length(sound) - s.layout.Length(part)
		}
		s.emit(sound)
	}
	s.gathered = s.gathered[:0]
}

// fill keeps the sound going while no piece comes.
func (s *Stream) fill() {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed || time.Since(s.end) < dryAfter:
	case len(s.gathered) > 0:
		s.flush()
	default:
		s.emit(s.splicer.Fill(dryAfter))
	}
}

func (s *Stream) emit(sound []int16) {
	// After a stall of the whole process, the loudspeaker has run dry, and has no use for the time that was missed.
	if time.Since(s.end) > skipAhead {
		s.end = time.Now()
	}
	s.end = s.end.Add(s.layout.Length(sound))
	s.dry.Reset(time.Until(s.end) + dryAfter)
	s.play(sound)
}

// Close ends the sound.
func (s *Stream) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	if s.dry != nil {
		s.dry.Stop()
	}
}
