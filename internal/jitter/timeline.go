package jitter

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// timeline is what the buffers for sound and video share: it places packets, and says when frames are due.
type timeline struct {
	stream *continuity.Stream
	// add gives the buffer a packet that has its place.
	add func(Arrival)
	// held are the packets since the first suspect one, which wait for the verdict on the stream's clock.
	held []heldPacket

	// quickest is the least time from capture to arrival of any packet, allowing for drift since heardAt.
	quickest, heardAt time.Duration
	playout           playout.Clock
	playing           bool
	// framedAt is when the last frame became whole.
	framedAt time.Duration
	// planned is how long the sender holds a frame's last part back, which is no delay of the path.
	planned time.Duration

	synced
}

type heldPacket struct {
	Arrival
	suspect bool
}

// Push takes a packet, and keeps its payload. It returns the break that the packet revealed, if any.
func (t *timeline) Push(now time.Duration, p Packet) continuity.Break {
	p.Header.EndsFrame, p.Header.Auxiliary = p.Last, p.Header.Auxiliary || len(p.Payload) == 0
	p.Header.MayReorder = reorders(p.Codec)
	at := t.stream.OnPacket(now, p.Header)
	if at.Stale {
		return continuity.Break{}
	}
	for i := 0; at.Amend != 0 && i < len(t.held); i++ {
		if t.held[i].suspect {
			t.held[i].Captured += at.Amend
		}
	}
	t.held = append(t.held, heldPacket{Arrival{p, at.Number, now, at.Captured, at.Break}, at.Suspect})
	t.releaseHeld(now)
	return at.Break
}

// releaseHeld hands the held packets on as they came, unless the verdict is still worth waiting for.
func (t *timeline) releaseHeld(now time.Duration) {
	if until, undecided := t.stream.Undecided(); undecided && now < until && len(t.held) < maxPackets {
		return
	}
	for _, p := range t.held {
		if !p.Header.Auxiliary {
			t.quickest = min(t.quickest+(p.At-t.heardAt)/continuity.MaxDrift, p.At-p.Captured)
			t.heardAt = p.At
		}
		t.add(p.Arrival)
	}
	clear(t.held)
	t.held = t.held[:0]
}

// orHeld returns the earlier of a frame's time, if one is waiting, and the time to release what is held.
func (t *timeline) orHeld(due time.Duration, waiting bool) (time.Duration, bool) {
	if until, _ := t.stream.Undecided(); len(t.held) > 0 && (!waiting || until < due) {
		return until, true
	}
	return due, waiting
}

// onFrame takes a frame that is whole now, and returns when to play it.
func (t *timeline) onFrame(now, captured time.Duration) time.Duration {
	t.playout.OnFrame(now, captured)
	t.playing, t.framedAt = true, now
	return t.playout.Due(captured + t.planned)
}

// Bound takes the sender's playout-delay extension.
func (t *timeline) Bound(bounds playout.DelayBounds) { t.playout.Bounds = &bounds }

// Due returns when the frame with a timestamp would be played, if that is known.
func (t *timeline) Due(timestamp uint32) (time.Duration, bool) {
	return t.playout.Due(t.stream.Captured(timestamp)), t.playing && len(t.held) == 0
}

// Delay returns the time from a frame's capture until now, less the quickest transit seen.
func (t *timeline) Delay(now time.Duration, f Frame) time.Duration {
	return now - f.stamped - t.quickest
}

// Playing reports whether any frame has been given its time.
func (t *timeline) Playing() bool { return t.playing }
