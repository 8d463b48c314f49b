package jitter

import (
	"cmp"
	"time"
)

// MaxEarlyFrames takes the place of MaxFrames for those that are sent ahead of their time.
const MaxEarlyFrames = 4096

// Early is the timing of a frame that was sent ahead. Its packets' timestamp is the time at which it left.
type Early struct {
	// Position is when it is decoded, on the stream's own timeline. It is shown Reordered after that.
	Position, Reordered time.Duration
	// Wait is from its timestamp until it is decoded, if the stream has Started.
	// The frames before the start wait until a later one tells when that is.
	Wait    time.Duration
	Started bool
}

// Reserve sets how many bytes may wait to be played, up to MaxBytes. Zero stands for that.
func (v *Video) Reserve(bytes int) { v.sequencer.capacity = min(bytes, MaxBytes) }

// overflows reports whether the buffer has no room for the frame that was just joined.
func (s *sequencer) overflows() bool {
	frames := MaxFrames
	if s.frame.first.Early != nil {
		frames = MaxEarlyFrames
	}
	return s.ready.Len() >= frames || s.readyBytes > cmp.Or(s.capacity, MaxBytes)
}

// queueEarly gives the playout clock only the frame's first packet, since the sender may have spread the rest.
func (s *sequencer) queueEarly(now time.Duration, frame Frame, first *Arrival) {
	s.clock.playout.Crossing = 0
	s.clock.onFrame(now, first.Captured+now-first.At)
	s.ready.Push(readyFrame{Frame: frame, early: *first.Early, isEarly: true})
	if !first.Early.Started {
		return
	}
	origin := first.Captured + first.Early.Wait - first.Early.Position
	for i := s.ready.Len() - 1; i >= 0; i-- {
		f := s.ready.At(i)
		if !f.isEarly || f.placed {
			break
		}
		f.Captured, f.placed = origin+f.early.Position+f.early.Reordered, true
	}
	if s.clock.playout.Due(s.ready.Last().Captured) < now {
		s.late++
	}
}

// dueOf has an early frame follow the playout clock until it is played, since it may wait for seconds.
func (s *sequencer) dueOf(f *readyFrame) (due time.Duration, known bool) {
	if !f.isEarly {
		return f.due, true
	}
	if last := s.ready.Last(); !f.placed && !last.isEarly {
		return last.due, true // the stream went on live, and will never tell
	}
	return s.clock.playout.Due(f.Captured), f.placed
}
