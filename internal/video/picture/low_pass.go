package picture

import (
	"image"
	"slices"
)

// LowPass blurs by [1 2 1] both ways, which takes out all that repeats every two pixels.
// The zero value is ready for use.
type LowPass struct {
	out  *image.YCbCr
	sums []int32
}

// Filter mixes in a share of the blurred picture, from 0 to 1. The result is valid until the next call.
func (l *LowPass) Filter(in *image.YCbCr, share float64) *image.YCbCr {
	l.out = Reuse(l.out, in.Rect.Size())
	out, weight := Planes(l.out), int32(16*share+0.5)
	for i, from := range Planes(in) {
		width := from.Size.X
		l.sums = slices.Grow(l.sums[:0], width+2)[:width+2]
		for y := range from.Size.Y {
			above, row, below := from.Row(Mirror(y-1, from.Size.Y)), from.Row(y), from.Row(Mirror(y+1, from.Size.Y))
			sums, to := l.sums[1:][:len(row)], out[i].Row(y)
			for x, pixel := range row {
				sums[x] = int32(above[x]) + 2*int32(pixel) + int32(below[x])
			}
			l.sums[0], l.sums[width+1] = sums[Mirror(-1, width)], sums[Mirror(width, width)]
			for x, pixel := range row {
				blurred := l.sums[x] + 2*l.sums[x+1] + l.sums[x+2]
				to[x] = byte((weight*blurred + (16-weight)*16*int32(pixel) + 128) >> 8)
			}
		}
	}
	return l.out
}

// Mirror brings an index that is one step outside a length back in, keeping it odd or even where it can.
func Mirror(index, length int) int {
	switch {
	case index < 0:
		return min(1, length-1)
	case index >= length:
		return max(0, length-2)
	}
	return index
}
