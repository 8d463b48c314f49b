package lattice

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Merger puts lattices together, and fills in for those that are missing. The zero value is ready for use.
type Merger struct {
	// The canvases have whole cells in every plane. before is the last picture, if it had this size.
	canvas, before *image.YCbCr
	view           image.YCbCr
}

// Merge returns a picture of a size from one lattice or more, whose own pixels
// it leaves as they are. The result is valid until the next call.
func (m *Merger) Merge(shape Shape, size image.Point, lattices Pictures) *image.YCbCr {
	chroma := shape.smaller(size).Add(image.Pt(1, 1)).Div(2)
	padded := image.Pt(2*chroma.X*shape.Across, 2*chroma.Y*shape.Down)
	m.canvas, m.before = picture.Reuse(m.before, padded), m.canvas
	if m.view.Rect.Size() != size || m.before.Rect != m.canvas.Rect {
		m.before = nil
	}
	for p, to := range picture.Planes(m.canvas) {
		var known cell
		for i, lattice := range lattices[:shape.Count()] {
			if lattice != nil {
				from, at := picture.Planes(lattice)[p], shape.position(i)
				to.Size = image.Pt(from.Size.X*shape.Across, from.Size.Y*shape.Down)
				scatter(from, to, shape, at)
				for row := at.Y; row < 2; row += shape.Down {
					known[row][at.X] = true
				}
			}
		}
		var before picture.Plane
		if m.before != nil {
			before = picture.Planes(m.before)[p]
		}
		conceal(to, before, known)
	}
	m.view = *m.canvas
	m.view.Rect.Max = size
	return &m.view
}

func scatter(from, to picture.Plane, shape Shape, at image.Point) {
	for y := range from.Size.Y {
		out := to.Row(y*shape.Down + at.Y)[at.X:]
		for x, pixel := range from.Row(y) {
			out[x*shape.Across] = pixel
		}
	}
}
