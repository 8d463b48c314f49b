package jitter

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
)

// assemble joins packets into frames, up to the first that is missing and needed.
func (v *Video) assemble(now time.Duration) {
	for v.next <= v.highest {
		p, found := v.packets[v.next]
		if !found {
			if !v.pass() {
				return
			}
			continue
		}
		delete(v.packets, v.next)
		if v.next++; len(p.Payload) > 0 {
			v.join(now, p)
		}
	}
}

// pass steps over missing packets that could not be played anyway: parities or
// padding between two frames, or the rest of a frame that is being dropped.
func (v *Video) pass() bool {
	if v.joining && v.spare() {
		return v.passToTwin()
	}
	if v.joining || v.previous.Payload == nil {
		return false
	}
	for number := v.next + 1; number <= min(v.highest, v.next+maxPassed); number++ {
		p := v.packets[number]
		if len(p.Payload) == 0 {
			continue
		}
		const pictureMask = 0x7f // the shorter kind of picture ID
		follows := p.First && p.Numbered && v.previous.Numbered && (p.Picture-v.previous.Picture)&pictureMask == 1
		if !follows && (!v.broken || p.Timestamp != v.previous.Timestamp) {
			return false
		}
		v.passTo(number)
		return true
	}
	return false
}

// passToTwin steps over the rest of a join picture that is not needed.
func (v *Video) passToTwin() bool {
	for number := v.next + 1; number <= min(v.highest, v.next+maxPassed); number++ {
		if p := v.packets[number]; p.First && p.Timestamp == v.first.Timestamp {
			v.passTo(number)
			v.joining = false
			return true
		}
	}
	return false
}

func (v *Video) passTo(number int64) {
	for ; v.next < number; v.next++ {
		delete(v.packets, v.next)
	}
	v.repairs.forget(number)
}

// spare reports whether the frame being joined is a join picture whose twin is the better one.
func (v *Video) spare() bool {
	return v.first.Mark&fastjoin.Twinned != 0 && !v.broken && (!v.drifting || v.first.Mark&fastjoin.Take == 0)
}

func (v *Video) join(now time.Duration, p Packet) {
	if v.previous = p; p.Oriented {
		v.orientation = p.Orientation
	}
	if p.First || p.Timestamp != v.first.Timestamp || len(v.partial.Data) > maxBytes {
		v.dropPartial()
	}
	if p.First {
		v.partial, v.first, v.joining = Frame{Data: make([]byte, 0, v.usualSize), stamped: v.captured(p.Timestamp)}, p, true
		if v.broken && !p.Key {
			v.dropPartial()
		}
	}
	if !v.joining {
		v.broken = true
		return
	}
	if v.partial.Data = append(v.partial.Data, p.Payload...); p.Last {
		v.finish(now)
	}
}

func (v *Video) finish(now time.Duration) {
	// A decoder that has fallen this far behind will not catch up.
	if v.ready.Len() >= maxFrames || v.readyBytes > maxBytes {
		v.Break()
	}
	if v.broken && !v.first.Key {
		v.dropPartial()
		return
	}
	if !v.chooses() {
		v.joining = false
		return
	}
	if v.playing && v.playout.Due(v.partial.stamped) < now {
		v.late++
	}
	if v.playout.Crossing = 0; v.link > 0 {
		v.playout.Crossing = v.link.TimeFor(len(v.partial.Data))
	}
	v.partial.Orientation, v.partial.Mark = v.orientation, v.first.Mark
	v.ready.Push(readyFrame{v.partial, v.onFrame(now, v.partial.stamped)})
	v.readyBytes, v.usualSize = v.readyBytes+cap(v.partial.Data), min(len(v.partial.Data), 16<<10)
	v.partial, v.joining, v.broken = Frame{}, false, false
}

// chooses reports whether to play the frame that was just joined. Of a join picture and its twin, only one is.
func (v *Video) chooses() bool {
	mark, isTwin := v.first.Mark, v.twinned && !v.first.Key
	if v.twinned = false; !v.first.Key {
		return !isTwin
	}
	if v.spare() {
		return false
	}
	v.drifting, v.twinned = mark&fastjoin.Join != 0, mark&fastjoin.Twinned != 0
	return true
}
