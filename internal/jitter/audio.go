package jitter

import (
	"cmp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter/playout"
)

const (
	// maxAudioPackets is the longest wait in the shortest packets in common use.
	maxAudioPackets = int((playout.MaxAskedDelay + 2*time.Second) / (10 * time.Millisecond))
	// maxConcealed is the longest loss that is made up. More would only be a hum.
	maxConcealed = 120 * time.Millisecond
	// maxSilence is how long DTX may send nothing. It sends the background every 400 ms or so.
	maxSilence = time.Second
	// leastGap is the unit in which a decoder makes sound up.
	leastGap = 10 * time.Millisecond
)

// Audio is a jitter buffer for sound. It releases the gaps between packets too,
// each at its own time, so that the sound goes on.
type Audio struct {
	timeline
	codec   *codec.Codec
	waiting []audioPacket
	// next is the sequence number after the last one played.
	next            int64
	started, played bool
	lost            int

	// cursor is the capture time up to which sound was released, and cursorDue its playout time.
	cursor, cursorDue time.Duration
	// filled is the gap so far. silent is set after DTX has begun, and damaged after a loss.
	filled          time.Duration
	silent, damaged bool
}

type audioPacket struct {
	Frame
	// through is the last sequence number of the padding after it, or its own.
	number, through      int64
	arrived, due, length time.Duration
}

// NewAudio returns an empty buffer that plays in step with the others.
func (s *Sync) NewAudio(c *codec.Codec) *Audio {
	a := &Audio{codec: c}
	s.join(&a.timeline, c.ClockRate, true, a.add)
	return a
}

func (a *Audio) add(p Arrival) {
	number := p.Extended
	if !a.started || p.Break.Renumbers() {
		a.restart(number)
	}
	at, duplicate := slices.BinarySearchFunc(a.waiting, number, func(p audioPacket, n int64) int {
		return cmp.Compare(p.number, n)
	})
	if duplicate || a.played && number < a.next || len(a.waiting) >= maxAudioPackets {
		return
	}
	if len(p.Payload) == 0 {
		a.onPadding(number, at)
		return
	}
	a.waiting = slices.Insert(a.waiting, at, audioPacket{
		Frame:  a.frame(p.Payload, p.Captured),
		number: number, through: number,
		arrived: p.At, due: a.onFrame(p.At, p.Captured), length: a.codec.Audio.Duration(p.Payload),
	})
}

func (a *Audio) frame(data []byte, captured time.Duration) Frame {
	f := Frame{Captured: captured}
	f.Codec, f.Data, f.Key = a.codec, data, true
	return f
}

// restart lets a new numbering follow what is waiting, with nothing lost between them.
func (a *Audio) restart(first int64) {
	if len(a.waiting) > 0 {
		a.waiting[len(a.waiting)-1].through = first - 1
	} else {
		a.next = first
	}
	a.started = true
}

// onPadding keeps a packet with no sound from counting as lost. at is its place among those waiting.
func (a *Audio) onPadding(number int64, at int) {
	if at == 0 && number == a.next {
		a.next++
	} else if at > 0 && number == a.waiting[at-1].through+1 {
		a.waiting[at-1].through++
	}
}

// gap returns how much sound to make up before the next packet, and when.
func (a *Audio) gap() (length, due time.Duration) {
	switch {
	case !a.played:
		return 0, 0
	case len(a.waiting) == 0 && len(a.held) == 0 && a.silent && a.filled < maxSilence:
		return codec.PacketDuration, a.cursorDue
	case len(a.waiting) == 0:
		return 0, 0
	}
	head := &a.waiting[0]
	length, longest := head.Captured-a.cursor, maxSilence
	if !a.silent {
		longest = maxConcealed
	}
	nothingMissing := !a.silent && !a.damaged && head.number == a.next
	if length < leastGap || a.filled+length > longest || nothingMissing {
		return 0, 0
	}
	return length.Truncate(leastGap), head.due - length
}

// Next returns when to call Pop.
func (a *Audio) Next() (due time.Duration, waiting bool) { return a.orHeld(a.nextDue()) }

func (a *Audio) nextDue() (due time.Duration, waiting bool) {
	if length, due := a.gap(); length > 0 {
		return due, true
	}
	if len(a.waiting) == 0 {
		return 0, false
	}
	return a.waiting[0].due, true
}

// Pop returns a frame that is due.
func (a *Audio) Pop(now time.Duration) (Frame, bool) {
	a.releaseHeld(now)
	due, waiting := a.nextDue()
	if !waiting || due > now {
		return Frame{}, false
	}
	if len(a.waiting) > 0 && a.played && a.waiting[0].number > a.next && !a.silent {
		a.giveUp()
	}
	if length, _ := a.gap(); length > 0 {
		return a.fill(due, length), true
	}
	if a.played {
		a.giveUp()
	}
	p := a.waiting[0]
	a.waiting, a.next, a.played = slices.Delete(a.waiting, 0, 1), p.through+1, true
	a.cursor, a.cursorDue, a.filled = p.Captured+p.length, p.due+p.length, 0
	a.silent, a.damaged = a.codec.Audio.Silent(p.Data), false
	return a.release(p.Frame), true
}

// giveUp counts the packets before the next one as lost, unless the sound goes on without them.
func (a *Audio) giveUp() {
	head := &a.waiting[0]
	missing, gap := int(head.number-a.next), head.Captured-a.cursor
	if missing <= 0 {
		return
	}
	a.next = head.number
	if a.filled+gap < time.Millisecond {
		return
	}
	a.lost, a.damaged = a.lost+missing, true
	// A loss shows, and can be repaired, only once the next packet has come.
	if gap <= maxConcealed {
		a.playout.OnLoss(head.arrived, a.cursor)
	}
}

// fill returns the next piece of a gap.
func (a *Audio) fill(due, length time.Duration) Frame {
	f := a.frame(nil, a.cursor)
	f.Gap, f.Silence = min(length, codec.PacketDuration), a.silent
	if !a.silent && length <= a.waiting[0].length {
		f.Gap, f.Data = length, a.waiting[0].Data
	}
	a.cursor, a.cursorDue, a.filled = a.cursor+f.Gap, due+f.Gap, a.filled+f.Gap
	return a.release(f)
}

// Lost returns how many packets had not come by their time.
func (a *Audio) Lost() int { return a.lost }
