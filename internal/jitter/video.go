package jitter

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// Packet is a piece of a video frame. One with no payload is padding.
type Packet struct {
	Sequence  uint16
	Timestamp uint32
	Payload   []byte
	// First and Last mark the ends of a frame. Key is set on the first packet of a key frame.
	First, Last, Key bool
	// Picture counts frames, if Numbered is set.
	Picture  uint8
	Numbered bool
	// Orientation holds from this frame on, if Oriented is set.
	Orientation byte
	Oriented    bool
	// Mark is on the first packet of a key frame from a channel.
	Mark fastjoin.Mark
	// Lattice is set on every packet in that mode, and Side on the first of each picture.
	Lattice bool
	Side    *lattice.Side
}

const (
	// maxPackets and maxBytes bound what is held, and so the size of a frame.
	maxPackets = 4096
	maxBytes   = 8 << 20
	maxFrames  = 512
	// maxPassed is more parities and padding than are lost in a row, and too few packets for Picture to wrap.
	maxPassed = 32
	// overdue is how late a frame must be for the next to take its place.
	overdue = 50 * time.Millisecond
)

// Video is a jitter buffer that releases only frames that can be decoded: after
// a loss that is not repaired, nothing until a key frame.
type Video struct {
	clock
	// KeyFrameInterval, unless it is zero, has a key frame asked for when none has come for that long.
	KeyFrameInterval time.Duration
	keyAt            time.Duration

	repairs repairs
	// queue is how much later than usual the newest packet came.
	queue time.Duration

	// packets holds those from next to highest that have come.
	packets       map[int64]Packet
	next, highest int64

	// partial is the frame being joined, if joining is set.
	partial Frame
	joining bool
	// usualSize saves growing each frame from nothing.
	usualSize int
	// first began that frame, and previous is the last packet with a payload before next.
	first, previous Packet
	orientation     byte
	// broken is set from a loss until the next key frame.
	broken bool
	// drifting is set from a join picture until a normal key frame. twinned is set if the next frame is that picture's twin.
	drifting, twinned bool
	// lattices takes over for good once a packet is in that mode.
	lattices *lattices

	ready               ring.Queue[readyFrame]
	readyBytes          int
	dropped, lost, late int
	// link is the rate that the last call to Plan gave.
	link bitrate.Rate
}

type readyFrame struct {
	Frame
	due time.Duration
}

// NewVideo returns an empty buffer that plays in step with the others. nack says whether the sender retransmits.
func (s *Sync) NewVideo(clockRate uint32, nack bool) *Video {
	v := &Video{clock: clock{rate: clockRate}, repairs: repairs{nack: nack}, packets: map[int64]Packet{}, broken: true}
	s.add(&v.clock)
	return v
}

// Push takes a packet, and keeps its payload.
func (v *Video) Push(now time.Duration, p Packet) {
	if p.Lattice && v.lattices == nil {
		v.Break()
		v.lattices, v.packets, v.repairs = &lattices{clock: &v.clock}, nil, repairs{}
	}
	if v.lattices != nil {
		v.lattices.push(now, p)
		return
	}
	number := wrap.Nearest(v.highest, p.Sequence)
	if !v.started || continuity.Restarts(max(number-v.highest, v.next-number, 0)) {
		v.skipTo(v.highest + 1)
		v.next, v.highest, v.broken = number, number-1, true
	}
	if _, duplicate := v.packets[number]; duplicate || number < v.next {
		return
	}
	if captured := v.onPacket(now, p.Timestamp); number > v.highest && v.playing {
		base, _ := v.playout.Need()
		v.queue = now - captured - base
	}
	if waited, repaired := v.repairs.onPacket(now, number, v.highest); repaired {
		v.waits.add(now, waited+repairMargin)
	}
	v.packets[number], v.highest = p, max(v.highest, number)
	if p.Key {
		v.keyAt = now
		v.skipTo(number)
	}
	v.skipTo(v.highest + 1 - maxPackets)
	v.assemble(now)
}

// skipTo gives up on everything before a packet.
func (v *Video) skipTo(number int64) {
	if number <= v.next {
		return
	}
	for ; v.next < number; v.next++ {
		delete(v.packets, v.next)
	}
	v.lost += v.repairs.forget(number)
	v.dropPartial()
	v.broken, v.previous = true, Packet{}
}

func (v *Video) dropPartial() {
	if v.joining {
		v.joining, v.broken = false, true
		v.dropped++
	}
}

// Plan takes the bucket that holds the stream at the link's rate, or a zero one if there is none.
func (v *Video) Plan(b hrd.Bucket) (startup, floor time.Duration) {
	v.link, v.playout.Startup, v.playout.Floor = b.Rate, b.Rate.TimeFor(int(b.Fullness/8)), b.Rate.TimeFor(int(b.Size/8))
	return v.playout.Startup, v.playout.Floor
}

// Break drops what is waiting, and asks for a key frame. Call it when a frame fails to decode.
func (v *Video) Break() {
	v.dropped += v.ready.Len()
	v.ready, v.readyBytes, v.broken = ring.Queue[readyFrame]{}, 0, true
}

// Next returns when Pop will have a frame.
func (v *Video) Next() (due time.Duration, waiting bool) {
	if v.lattices != nil && len(v.lattices.frames) > 0 {
		return v.lattices.frames[0].due, true
	}
	if v.ready.Len() == 0 {
		return 0, false
	}
	return v.ready.At(0).due, true
}

// Pop returns a frame that is due.
func (v *Video) Pop(now time.Duration) (Frame, bool) {
	due, waiting := v.Next()
	if !waiting || due > now {
		return Frame{}, false
	}
	var frame Frame
	if v.lattices != nil {
		frame = v.lattices.pop()
	} else {
		frame = v.ready.Pop().Frame
		v.readyBytes -= cap(frame.Data)
	}
	next, waiting := v.Next()
	frame.Superseded = waiting && next <= now && now-due > overdue
	return v.release(frame), true
}

// Repair returns the packets to ask for again now, and whether to ask for a key frame.
func (v *Video) Repair(now, rtt time.Duration) (nack []uint16, keyFrame bool) {
	if v.lattices != nil {
		return nil, false
	}
	if last, lost := v.repairs.hopeless(now, rtt); lost {
		v.skipTo(last + 1)
		v.assemble(now)
	}
	waitsForKey := v.started && v.broken && (!v.joining || !v.first.Key)
	if v.started && v.KeyFrameInterval > 0 && now-v.keyAt >= v.KeyFrameInterval {
		waitsForKey, v.keyAt = true, now
	}
	return v.repairs.due(now, rtt, v.queue), waitsForKey && v.repairs.mayAskForKey(now, rtt)
}

// Mending reports whether Repair may have something to do before the next packet comes.
func (v *Video) Mending() bool {
	return v.lattices == nil && (len(v.repairs.gaps) > 0 || v.started && v.broken)
}

// Lost returns how many packets were missing and never came.
func (v *Video) Lost() int {
	if v.lattices != nil {
		return v.lattices.lost()
	}
	return v.lost
}

// Dropped returns how many frames were begun but not released.
func (v *Video) Dropped() int { return v.dropped }

// Late returns how many frames became whole after their time.
func (v *Video) Late() int { return v.late }
