package picture

import "image"

// Orientation is the byte of RTP's video-orientation extension (3GPP TS 26.114).
// Its lowest two bits count the quarter turns clockwise that make the picture
// upright, and the next one asks to mirror it after that.
type Orientation byte

// Turner makes pictures upright. The zero value is ready for use.
type Turner struct{ out *image.YCbCr }

// Turn returns an upright picture, which is valid until the next call.
func (t *Turner) Turn(in *image.YCbCr, o Orientation) *image.YCbCr {
	turns, mirrored, size := o&3, o&4 != 0, in.Rect.Size()
	if turns == 0 && !mirrored {
		return in
	}
	if turns%2 == 1 {
		size = image.Pt(size.Y, size.X)
	}
	t.out = Reuse(t.out, size)
	for i, from := range Planes(in) {
		right, bottom := from.Size.X-1, (from.Size.Y-1)*from.Stride
		// Where the output's first pixel comes from, and the steps to the next across and down.
		walk := [4]struct{ start, across, down int }{
			{0, 1, from.Stride},
			{bottom, -from.Stride, 1},
			{bottom + right, -1, -from.Stride},
			{right, from.Stride, -1},
		}[turns]
		to := Planes(t.out)[i]
		if mirrored {
			walk.start, walk.across = walk.start+(to.Size.X-1)*walk.across, -walk.across
		}
		for y := range to.Size.Y {
			row := to.Row(y)
			for x := range row {
				row[x] = from.Pixels[walk.start+y*walk.down+x*walk.across]
			}
		}
	}
	return t.out
}
