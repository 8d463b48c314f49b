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

// Pad returns a larger copy of a picture, in spare if that has the size. It repeats the last column and row.
func Pad(spare, in *image.YCbCr, size image.Point) *image.YCbCr {
	out := Reuse(spare, size)
	from := Planes(in)
	for i, to := range Planes(out) {
		for y := range to.Size.Y {
			row := to.Row(y)
			for x := copy(row, from[i].Row(min(y, from[i].Size.Y-1))); x < len(row); x++ {
				row[x] = row[x-1]
			}
		}
	}
	return out
}
