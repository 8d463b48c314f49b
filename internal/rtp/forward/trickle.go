package forward

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// trickle is what is left to send of a still. Sent at once, it would stand in the link's queue ahead of the sound.
type trickle struct {
	left []*Packet
	// due is when the next packet may go.
	due time.Duration
}

// Trickling reports whether a still is on its way.
func (s *Splicer) Trickling() bool { return len(s.still.left) > 0 }

// BeginStill starts to send a still, in place of whatever was flowing. It is stamped with the time at which
// it will have gone at a rate. With its true time it would be late, and a browser would hold the sound back for it.
func (s *Splicer) BeginStill(now time.Duration, still *Still, rate bitrate.Rate) {
	s.splice(still.packets[0], now+rate.TimeFor(still.Size))
	s.flowing, s.terms.still = nil, still
	s.still = trickle{left: still.packets, due: now}
}

// Trickle sends as much of the still as a rate allows.
func (s *Splicer) Trickle(now time.Duration, rate bitrate.Rate) {
	const mostSaved = 50 * time.Millisecond
	for t := &s.still; s.Trickling() && rate > 0 && t.due <= now; t.left = t.left[1:] {
		p := t.left[0]
		s.highest = p.number
		s.send(s.runs.extend(now, s.terms, p.number, p.number+1), p, false)
		t.due = max(t.due, now-mostSaved) + rate.TimeFor(len(p.Payload))
	}
}
