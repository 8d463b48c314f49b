package vp9

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/colour"
)

// levels has the most pixels of each level that allows more than the one before.
var levels = []struct {
	level  byte
	pixels int
}{{10, 36864}, {11, 73728}, {20, 122880}, {21, 245760}, {30, 552960}, {31, 983040}, {40, 2228224}, {50, 8912896}}

// levelOf goes by the picture's size alone, since a key frame tells no rate.
func levelOf(size image.Point) byte {
	const highest = 60
	for _, l := range levels {
		if size.X*size.Y <= l.pixels {
			return l.level
		}
	}
	return highest
}

// configuration returns the vpcC record of "VP Codec ISO Media File Format Binding", in version 1.
func configuration(keyFrame []byte) []byte {
	h, isKeyFrame := keyHeader(keyFrame)
	if !isKeyFrame {
		return nil
	}
	const chroma420, chroma422, chroma444 = 0, 2, 3
	format := h.depth<<4 | [...]int{chroma444, chroma422, chroma420}[h.subsampling.X+h.subsampling.Y]<<1
	if h.space.FullRange {
		format |= 1
	}
	const unspecified = 2
	primaries, transfer := byte(colour.Primaries), byte(colour.Transfer)
	switch h.space.Matrix {
	case colour.Unspecified:
		h.space.Matrix = colour.BT601 // as it is shown in a call
	case colour.BT2020:
		primaries, transfer = unspecified, unspecified
	}
	return []byte{
		1, 0, 0, 0, // the version and the flags
		byte(h.profile), levelOf(h.size), byte(format), primaries, transfer, byte(h.space.Matrix),
		0, 0, // no initialization data
	}
}
