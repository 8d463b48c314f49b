package jitter

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
)

const (
	// MaxBytes bounds the frames that wait to be played, and so the size of one.
	MaxBytes = 8 << 20
	// MaxFrames bounds their number.
	MaxFrames = 512
	// maxPackets bounds those that wait for a missing one.
	maxPackets = 4096
	// overdue is how late a frame must be for the next to take its place.
	overdue = 50 * time.Millisecond
)

// VideoConfig says what a Video does besides playing.
type VideoConfig struct {
	ClockRate uint32
	// NACK is set if the sender retransmits.
	NACK bool
	// KeyFrameInterval, unless it is zero, has a key frame asked for when none has come for that long.
	KeyFrameInterval time.Duration
	// Selector may be nil.
	Selector Selector
}

// Selector chooses among frames, where a sender offers more than one for a picture. A frame that is not
// needed is neither waited for nor played, and those that refer to it are played as if it had been.
type Selector interface {
	// Needs takes a frame's first packet, and whether the buffer would like a key frame.
	Needs(first *Packet, wantsKey bool) bool
	// OnFrame is told what became of each frame that could be decoded.
	OnFrame(first *Packet, played bool)
}

// Assembler makes frames of a stream's packets. Its frames' Captured is on the stream's own clock.
type Assembler interface {
	Add(Arrival)
	// Next returns when the first frame is due, and Pop removes it.
	Next() (due time.Duration, waiting bool)
	Pop() Frame
	// Lost returns how many packets were missing and never came.
	Lost() int
}

// Video is a jitter buffer that releases only the frames whose references the decoder has had.
type Video struct {
	timeline
	// frames is the sequencer, unless Replace has given another.
	frames    Assembler
	sequencer *sequencer
	// left are the frames that the last Assembler had made, which are played first.
	left ring.Queue[readyFrame]
	// lost is what to add to the present one's count of lost packets.
	lost int
}

// NewVideo returns an empty buffer that plays in step with the others.
func (s *Sync) NewVideo(config VideoConfig) *Video {
	v := new(Video)
	v.sequencer = newSequencer(&v.timeline, config)
	v.frames = &reorderer{sequencer: v.sequencer}
	s.join(&v.timeline, config.ClockRate, false, func(p Arrival) { v.frames.Add(p) })
	return v
}

// Replace gives all further packets to another Assembler, which calls Schedule. Nothing is asked for after that.
func (v *Video) Replace(frames Assembler) {
	v.sequencer.stop()
	v.left = ring.Queue[readyFrame]{} // or a peer that keeps changing could pile them up
	for due, waiting := v.frames.Next(); waiting; due, waiting = v.frames.Next() {
		v.left.Push(readyFrame{Frame: v.frames.Pop(), due: due})
	}
	v.frames, v.planned, v.lost = frames, 0, v.Lost()-frames.Lost()
}

// Restore undoes Replace.
func (v *Video) Restore() { v.Replace(&reorderer{sequencer: v.sequencer}) }

// Schedule takes something that became whole now, and returns when to play a frame that was captured as it was sent.
// planned is how long the sender holds the last part of a frame back, which other streams wait for too.
func (v *Video) Schedule(now, sent, planned time.Duration) time.Duration {
	v.planned = planned
	return v.onFrame(now, sent)
}

// Plan takes the link's rate, or zero, and how long the first frame and all others need to wait on it.
func (v *Video) Plan(link bitrate.Rate, startup, floor time.Duration) {
	v.sequencer.link, v.playout.Startup, v.playout.Floor = link, startup, floor
}

// OnDecodeFailure drops what is waiting, and asks for a key frame.
func (v *Video) OnDecodeFailure() { v.sequencer.flush() }

// Next returns when to call Pop.
func (v *Video) Next() (due time.Duration, waiting bool) { return v.orHeld(v.next()) }

// next lets no frame that was left hold a newer one back.
func (v *Video) next() (due time.Duration, waiting bool) {
	due, waiting = v.frames.Next()
	if v.left.Len() > 0 && (!waiting || v.left.At(0).due < due) {
		return v.left.At(0).due, true
	}
	return due, waiting
}

func (v *Video) pop() Frame {
	if v.left.Len() > 0 {
		return v.left.Pop().Frame
	}
	return v.frames.Pop()
}

// Pop returns a frame that is due.
func (v *Video) Pop(now time.Duration) (Frame, bool) {
	v.releaseHeld(now)
	due, waiting := v.next()
	if !waiting || due > now {
		return Frame{}, false
	}
	frame := v.pop()
	next, waiting := v.next()
	frame.Superseded = frame.Superseded || waiting && next <= now && now-due > overdue
	return v.release(frame), true
}

// Repair returns the packets to ask for again now, and whether to ask for a key frame.
func (v *Video) Repair(now, rtt time.Duration) (nack []uint16, keyFrame bool) {
	if len(v.held) > 0 {
		return nil, false // what seems missing may be among them
	}
	return v.sequencer.repair(now, rtt)
}

// Repairing reports whether Repair may have something to do before the next packet comes.
func (v *Video) Repairing() bool { return v.sequencer.repairing() }

// Lost returns how many packets were missing and never came.
func (v *Video) Lost() int { return v.lost + v.frames.Lost() }

// Dropped returns how many frames were begun but not released.
func (v *Video) Dropped() int { return v.sequencer.dropped }

// Late returns how many frames became whole after their time.
func (v *Video) Late() int { return v.sequencer.late }
