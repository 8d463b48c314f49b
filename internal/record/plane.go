package record

import (
	"bytes"
	"image"
)

// plane is one component of a picture.
type plane struct {
	pixels []byte
	stride int
	size   image.Point
}

func (p plane) row(y int) []byte { return p.pixels[y*p.stride:][:p.size.X] }

// appendFitted appends a plane of size, with this one scaled to fill area, and bars around it.
func (p plane) appendFitted(out []byte, size image.Point, area image.Rectangle, bars byte) []byte {
	if area.Size() == size {
		return p.appendScaled(out, size)
	}
	scaled := plane{p.appendScaled(nil, area.Size()), area.Dx(), area.Size()}
	canvas := bytes.Repeat([]byte{bars}, size.X*size.Y)
	for y := range area.Dy() {
		copy(canvas[(area.Min.Y+y)*size.X+area.Min.X:], scaled.row(y))
	}
	return append(out, canvas...)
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

// appendScaled appends the plane's rows, scaled bilinearly to size.
func (p plane) appendScaled(out []byte, size image.Point) []byte {
	if size == p.size {
		for y := range size.Y {
			out = append(out, p.row(y)...)
		}
		return out
	}
	columns := taps(p.size.X, size.X)
	for _, row := range taps(p.size.Y, size.Y) {
		upper, lower := p.row(row.first), p.row(row.second)
		for _, column := range columns {
			above := column.mix(int(upper[column.first]), int(upper[column.second]))
			below := column.mix(int(lower[column.first]), int(lower[column.second]))
			out = append(out, byte(row.mix(above, below)))
		}
	}
	return out
}

// tap places an output pixel between two input pixels, weight/256 of the way to the second.
type tap struct{ first, second, weight int }

func (t tap) mix(first, second int) int { return (first*(256-t.weight) + second*t.weight + 128) >> 8 }

func taps(from, to int) []tap {
	taps := make([]tap, to)
	for i := range taps {
		position := max(0, (float64(i)+0.5)*float64(from)/float64(to)-0.5)
		first := int(position)
		taps[i] = tap{first, min(first+1, from-1), int(256 * (position - float64(first)))}
	}
	return taps
}
