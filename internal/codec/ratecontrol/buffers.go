package ratecontrol

import (
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// BufferSlots is how many slots Buffers has, and BufferCount how many reference buffers it uses for them.
const BufferSlots, BufferCount = 2, BufferSlots + 2

// Buffers places slots in the reference buffers of a codec that has some to spare. Each frame goes to
// one that no slot is in, so taking it back needs no copy of what was there. The zero value is ready for a key frame.
type Buffers struct {
	// held has the buffer of each slot, and before had until the last frame.
	held, before [1 + BufferSlots]int
}

// Next returns the buffer to predict a frame from, and the one to keep it in. A key frame fills them all.
func (b *Buffers) Next(request codec.VideoRequest) (from, to int) {
	if request.Key {
		*b = Buffers{}
		return 0, 0
	}
	for slices.Contains(b.held[:], to) {
		to++
	}
	from, b.before = b.held[request.From], b.held
	if request.Layer == 0 {
		b.held[codec.Previous], b.held[request.Keep] = to, to
	}
	return from, to
}

// TakeBack leaves the slots as they were before the last frame.
func (b *Buffers) TakeBack() { b.held = b.before }
