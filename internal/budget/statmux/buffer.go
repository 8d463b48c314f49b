package statmux

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// buffer is a coded-picture buffer of floor x delay bits. It is a window that slides on
// a physical buffer: bits leave the window at the coding rate, and the physical
// buffer at that same rate delay later.
type buffer struct {
	delay     time.Duration
	floor     bitrate.Rate
	occupancy float64
	// past holds the coding rates of the last delay, oldest first.
	past ring.Queue[period]
}

type period struct {
	rate   bitrate.Rate
	length time.Duration
}

// newBuffer returns one that is whole and empty.
func newBuffer(delay time.Duration, floor bitrate.Rate) *buffer {
	b := &buffer{delay: delay, floor: floor}
	b.past.Push(period{floor, delay})
	return b
}

// advance codes at a rate for a time.
func (b *buffer) advance(rate bitrate.Rate, length time.Duration) {
	if length <= 0 {
		return
	}
	b.past.Push(period{rate, length})
	for left := length; left > 0; {
		oldest := b.past.At(0)
		passed := min(left, oldest.length)
		oldest.length, left = oldest.length-passed, left-passed
		if oldest.length == 0 {
			b.past.Pop()
		}
	}
	b.drain(rate.Bits(length))
}

func (b *buffer) drain(bits float64) { b.occupancy = max(b.occupancy-bits, b.unusable()) }

// bottom is where the window begins in the physical buffer.
func (b *buffer) bottom() (bits float64) {
	for i := range b.past.Len() {
		bits += (b.past.At(i).rate - b.floor).Bits(b.past.At(i).length)
	}
	return bits
}

// unusable is the part of the window that lies below the physical buffer.
func (b *buffer) unusable() float64 { return max(0, -b.bottom()) }

func (b *buffer) size() float64 { return b.floor.Bits(b.delay) }

// room is the most bits that the next picture may have.
func (b *buffer) room() float64 { return b.size() - b.occupancy }

// drained reports whether no picture is left in the buffer.
func (b *buffer) drained() bool { return b.occupancy <= b.unusable()+1 }

// resize moves bits between the window and the physical buffer: the bottom rises by as much as the occupancy falls.
// If it holds less, a broadcast would stuff the difference. A call need not fill its link, so that is only booked.
func (b *buffer) resize(floor bitrate.Rate) {
	moved := (b.floor - floor).Bits(b.delay)
	b.floor = floor
	b.drain(moved)
}

// floors are the least rates of hard video and of simple video.
type floors struct{ normal, least bitrate.Rate }

// ramp returns the rate that makes a shrunken buffer whole within a look-ahead.
func (f floors) ramp(delay, lookAhead time.Duration) bitrate.Rate {
	return f.least + (f.normal - f.least).Times(delay.Seconds()/lookAhead.Seconds())
}

// rampFrom does so for a buffer whose bottom has gone negative.
func (f floors) rampFrom(bottom float64, lookAhead time.Duration) bitrate.Rate {
	if bottom >= 0 {
		return f.normal
	}
	return f.least - bitrate.Rate(bottom/lookAhead.Seconds())
}

// rampTime returns how long that takes at a rate: the least look-ahead, or else the stretched transition.
func (f floors) rampTime(delay time.Duration, rate bitrate.Rate) time.Duration {
	if rate <= f.normal {
		return delay
	}
	return time.Duration(float64(delay) * float64((f.normal-f.least)/(rate-f.least)))
}
