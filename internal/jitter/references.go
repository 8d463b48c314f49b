package jitter

import "github.com/vtpeer/vtpeer/internal/codec"

const (
	// referenceSpan is how many frames back a reference may reach, as in AV1's dependency descriptor.
	referenceSpan = 4096
	// shortestCycle is that of a 7-bit picture ID. Fewer packets than that cannot hide a wrap.
	shortestCycle = 128
)

// references knows which frames the decoder has been given since its last key frame, and so what else it can take.
// The zero value is a decoder that has had nothing.
type references struct {
	begun bool
	// last is the newest of those frames, and skipped counts the packets that were lost or dropped since.
	last    codec.Dependencies
	skipped int64
	// held has a bit for each frame number up to last's.
	held [referenceSpan / 64]uint64
}

// met reports whether the next frame can be decoded.
func (r *references) met(frame codec.Dependencies) bool {
	switch {
	case frame.Key:
		return true
	case !r.begun:
		return false
	case len(frame.References) == 0:
		return r.skipped == 0 || r.skipped < shortestCycle && follows(frame, r.last)
	}
	for _, number := range frame.References {
		if !r.holds(number) {
			return false
		}
	}
	return true
}

func follows(frame, before codec.Dependencies) bool {
	return frame.Numbered && before.Numbered && frame.Number == before.Number+1
}

func (r *references) holds(number int64) bool {
	word, bit := r.bit(number)
	back := r.last.Number - number
	return r.last.Numbered && back >= 0 && back < referenceSpan && *word&bit != 0
}

func (r *references) bit(number int64) (word *uint64, bit uint64) {
	index := number & (referenceSpan - 1)
	return &r.held[index/64], 1 << (index % 64)
}

// add takes a frame that goes to the decoder.
func (r *references) add(frame codec.Dependencies) {
	ahead := frame.Number - r.last.Number
	if frame.Key || ahead <= 0 || ahead >= referenceSpan {
		clear(r.held[:])
		ahead = 1
	}
	for number := frame.Number - ahead + 1; number < frame.Number; number++ {
		word, bit := r.bit(number)
		*word &^= bit
	}
	word, bit := r.bit(frame.Number)
	*word |= bit
	r.begun, r.last, r.skipped = true, frame, 0
}

// addParts takes the numbers that the rest of the last frame went by, up to one.
func (r *references) addParts(last int64) {
	const maxParts = 8 // the most spatial layers in any codec
	for r.last.Numbered && r.last.Number < last && last-r.last.Number < maxParts {
		r.add(codec.Dependencies{Number: r.last.Number + 1, Numbered: true})
	}
}

// skip notes packets that will not be decoded.
func (r *references) skip(packets int64) { r.skipped += packets }

// whole reports whether the decoder has had all that was sent since its last frame.
func (r *references) whole() bool { return r.begun && r.skipped == 0 }
