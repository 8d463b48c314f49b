// Package colour names the colour space of a call's pictures, and converts others to it.
package colour

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Matrix turns RGB into YCbCr. Its numbers are those of ITU-T H.273, which H.264, AV1 and MP4 use.
type Matrix int

// The matrices that are known. Any other is taken for BT601.
const (
	BT709       Matrix = 1
	Unspecified Matrix = 2
	BT601       Matrix = 6
	SMPTE240    Matrix = 7
	BT2020      Matrix = 9
)

// A call's pictures are BT601 in video range. Their Primaries and Transfer, in the
// numbers of H.273, are those of BT.709, as today's cameras and screens have.
const (
	Primaries = 1
	Transfer  = 1
)

// Space is what a stream says of its samples. The zero value is a call's own.
type Space struct {
	Matrix    Matrix
	FullRange bool
}

// weights are the parts of red and of blue in luma.
type weights struct{ red, blue float64 }

func (m Matrix) weights() weights {
	switch m {
	case BT709:
		return weights{0.2126, 0.0722}
	case SMPTE240:
		return weights{0.212, 0.087}
	case BT2020:
		return weights{0.2627, 0.0593}
	default:
		return weights{0.299, 0.114}
	}
}

// Converter brings pictures to a call's colour space. The zero value is ready for use.
type Converter struct{ out *image.YCbCr }

// Convert returns a 4:2:0 picture itself if it needs no change, or else one that is valid until the next call.
func (c *Converter) Convert(in *image.YCbCr, space Space) *image.YCbCr {
	if in == nil || !space.FullRange && space.Matrix.weights() == BT601.weights() {
		return in
	}
	c.out = picture.Reuse(c.out, in.Rect.Size())
	t, from, to := transformOf(space), picture.Planes(in), picture.Planes(c.out)
	for y := range from[0].Size.Y {
		t.lumaRow(to[0].Row(y), from[0].Row(y), from[1].Row(y/2), from[2].Row(y/2))
	}
	for y := range from[1].Size.Y {
		t.chromaRow(to[1].Row(y), to[2].Row(y), from[1].Row(y), from[2].Row(y))
	}
	return c.out
}

const (
	// fractionBits is the precision of a transform.
	fractionBits = 14
	// These are the levels of video range.
	black, lumaRange, neutral, chromaRange = 16, 219, 128, 224
)

// transform is in fixed point. Grey stays grey, so luma has no part in the new chroma.
type transform struct {
	luma int32
	// These give Y, Cb and Cr from Cb, Cr and 1.
	y, cb, cr [3]int32
}

func transformOf(space Space) (t transform) {
	lumaGain, chromaGain, oldBlack := 1.0, 1.0, float64(black)
	if space.FullRange {
		lumaGain, chromaGain, oldBlack = lumaRange/255.0, chromaRange/255.0, 0
	}
	fixed := func(value float64) int32 { return int32(math.Round(value * (1 << fractionBits))) }
	from, to := space.Matrix.weights(), BT601.weights()
	// Each column is the new colour of one level of Cb or Cr, with no luma.
	for i, c := range [2]weights{{blue: 2 * (1 - from.blue)}, {red: 2 * (1 - from.red)}} {
		green := -(from.red*c.red + from.blue*c.blue) / (1 - from.red - from.blue)
		luma := to.red*c.red + to.blue*c.blue + (1-to.red-to.blue)*green
		t.y[i] = fixed(chromaGain * luma * lumaRange / chromaRange)
		t.cb[i] = fixed(chromaGain * (c.blue - luma) / (2 * (1 - to.blue)))
		t.cr[i] = fixed(chromaGain * (c.red - luma) / (2 * (1 - to.red)))
	}
	const rounding = 0.5
	t.luma = fixed(lumaGain)
	t.y[2] = fixed(black-lumaGain*oldBlack+rounding) - neutral*(t.y[0]+t.y[1])
	t.cb[2] = fixed(neutral+rounding) - neutral*(t.cb[0]+t.cb[1])
	t.cr[2] = fixed(neutral+rounding) - neutral*(t.cr[0]+t.cr[1])
	return t
}

func (t *transform) lumaRow(to, luma, cb, cr []byte) {
	for x, level := range luma {
		to[x] = clamp(t.luma*int32(level) + t.y[0]*int32(cb[x>>1]) + t.y[1]*int32(cr[x>>1]) + t.y[2])
	}
}

func (t *transform) chromaRow(toCb, toCr, cb, cr []byte) {
	for x := range cb {
		blue, red := int32(cb[x]), int32(cr[x])
		toCb[x] = clamp(t.cb[0]*blue + t.cb[1]*red + t.cb[2])
		toCr[x] = clamp(t.cr[0]*blue + t.cr[1]*red + t.cr[2])
	}
}

func clamp(fixed int32) byte { return byte(max(0, min(fixed>>fractionBits, 255))) }
