package vp8

// Buffers is a set of the three pictures that VP8 can predict from.
type Buffers uint8

// The buffers.
const (
	Last Buffers = 1 << iota
	Golden
	AltRef
)

// slots has the buffer of each codec.Slot.
var slots = [...]Buffers{Last, Golden, AltRef}

// References says what a frame is predicted from, and which buffers it then
// replaces. With no From it is a key frame, which replaces all.
type References struct{ From, To Buffers }

// Chained is the usual frame, which follows from the one before it.
var Chained = References{Last, Last}

// Coarsest is the highest quantizer. The finest is 0.
const Coarsest = len(quantizerSteps) - 1
