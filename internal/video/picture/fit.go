package picture

import (
	"bytes"
	"image"
)

// black is the value of each plane in the bars.
var black = [3]byte{16, 128, 128}

// AppendFitted appends the three planes of a picture of the size canvas, which
// holds this one as large as it goes without being stretched.
func (s *Scaler) AppendFitted(out []byte, in *image.YCbCr, canvas image.Point) []byte {
	area := fit(in.Rect.Size(), canvas)
	for i, from := range Planes(s.Scale(in, area.Size())) {
		size, corner := canvas, area.Min
		if i > 0 {
			size, corner = chromaSize(size), chromaSize(corner)
		}
		start := len(out)
		out = append(out, bytes.Repeat(black[i:i+1], size.X*size.Y)...)
		for y := range from.Size.Y {
			copy(out[start+(corner.Y+y)*size.X+corner.X:], from.Row(y))
		}
	}
	return out
}

// fit returns the middle of canvas that a picture fills without being stretched.
// Its margins are even, to suit chroma, and none if the shapes are nearly the same.
func fit(picture, canvas image.Point) image.Rectangle {
	spare := image.Pt(max(0, canvas.X-picture.X*canvas.Y/picture.Y), max(0, canvas.Y-picture.Y*canvas.X/picture.X))
	margin := image.Pt(min(spare.X, canvas.X-1), min(spare.Y, canvas.Y-1)).Div(4).Mul(2)
	if spare.X*32 < canvas.X && spare.Y*32 < canvas.Y {
		margin = image.Point{}
	}
	return image.Rectangle{margin, canvas.Sub(margin)}
}
