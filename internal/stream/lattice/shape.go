// Package lattice splits each picture into small ones that are coded apart and sent at
// different times, so that a burst of loss costs sharpness and not frames.
package lattice

import (
	"fmt"
	"image"
	"strings"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Shape is the cell with which a picture is tiled. Each of its pixels belongs to another lattice.
type Shape struct{ Across, Down int }

// maxCount is the most lattices that a shape has.
const maxCount = 4

// The shapes that there are.
var (
	TwoByTwo = Shape{2, 2}
	TwoByOne = Shape{2, 1}
)

// ParseShape reads 2x2 or 2x1.
func ParseShape(text string) (Shape, error) {
	for _, shape := range []Shape{TwoByTwo, TwoByOne} {
		if strings.EqualFold(strings.TrimSpace(text), shape.String()) {
			return shape, nil
		}
	}
	return Shape{}, fmt.Errorf("%q is not a lattice; there are 2x2 and 2x1, and auto", text)
}

func (s Shape) String() string { return fmt.Sprintf("%dx%d", s.Across, s.Down) }

// Count returns how many lattices there are, which is also how many intervals make a complete set.
func (s Shape) Count() int { return s.Across * s.Down }

// position returns a lattice's pixel in the cell. They are numbered as an interval holds them: SE, SW, NE, NW.
func (s Shape) position(lattice int) image.Point {
	index := s.Count() - 1 - lattice
	return image.Pt(index%s.Across, index/s.Across)
}

// smaller returns the size of every lattice of a picture. Those that would be a pixel short repeat their edge.
func (s Shape) smaller(size image.Point) image.Point {
	return image.Pt((size.X+s.Across-1)/s.Across, (size.Y+s.Down-1)/s.Down)
}

// Pictures holds one picture of each lattice, or nil where that is missing.
type Pictures [maxCount]*image.YCbCr

// Split fills lattices from a picture, reusing their memory where it can.
func (s Shape) Split(whole *image.YCbCr, lattices *Pictures) {
	from := picture.Planes(whole)
	for i := range s.Count() {
		lattices[i] = picture.Reuse(lattices[i], s.smaller(whole.Rect.Size()))
		at := s.position(i)
		for p, to := range picture.Planes(lattices[i]) {
			for y := range to.Size.Y {
				in, out := from[p].Row(min(y*s.Down+at.Y, from[p].Size.Y-1)), to.Row(y)
				for x := range out {
					out[x] = in[min(x*s.Across+at.X, len(in)-1)]
				}
			}
		}
	}
}
