package picture

import "image"

// Copy returns a copy of a picture, in spare if that has the right size.
func Copy(spare, in *image.YCbCr) *image.YCbCr {
	out := Reuse(spare, in.Rect.Size())
	from := Planes(in)
	for i, to := range Planes(out) {
		for y := range to.Size.Y {
			copy(to.Row(y), from[i].Row(y))
		}
	}
	return out
}
