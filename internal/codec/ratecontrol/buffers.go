package ratecontrol

import (
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// BufferSlots is how many slots Buffers has.
	BufferSlots = 2
	// BufferCount is how many reference buffers it uses.
	BufferCount = 1 + BufferSlots + lag + 1
	// lag is how far a frame's older reference lies behind its nearer one. A mean of the two has less noise than either.
	lag = 3
)

// Buffers places slots in the reference buffers of a codec that has eight. Each frame goes to one that is
// not needed, so taking it back needs no copy of what was there. The zero value is ready for a key frame.
type Buffers struct{ now, before layout }

// layout has the buffer of each slot, and those of the frames that led up to Previous, the latest first.
type layout struct {
	slots     [1 + BufferSlots]int
	ancestors [lag]int
}

// Places are the buffers of one frame. It is predicted from From, and kept in To.
type Places struct {
	From, To int
	// Older is one more that it may be predicted from. Whoever has decoded the frame in From has this one too.
	Older int
}

// Next moves on to a frame. A key frame fills every buffer.
func (b *Buffers) Next(request codec.VideoRequest) (p Places) {
	if request.Key {
		*b = Buffers{}
		return p
	}
	now := &b.now
	for slices.Contains(now.slots[:], p.To) || slices.Contains(now.ancestors[:], p.To) {
		p.To++
	}
	p.From, b.before = now.slots[request.From], *now
	if request.From != codec.Previous {
		for i := range now.ancestors {
			now.ancestors[i] = p.From
		}
	}
	p.Older = now.ancestors[lag-1]
	if request.Layer == 0 {
		copy(now.ancestors[1:], now.ancestors[:])
		now.ancestors[0], now.slots[codec.Previous], now.slots[request.Keep] = p.From, p.To, p.To
	}
	return p
}

// TakeBack leaves all as it was before the last frame.
func (b *Buffers) TakeBack() { b.now = b.before }
