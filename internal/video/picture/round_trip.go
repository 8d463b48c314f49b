package picture

import "image"

// RoundTrip gives single pixels of a picture's luma as they come out of a Scaler that makes it
// smaller and then as large again, for a small part of the work.
type RoundTrip struct {
	// down and up hold the taps of columns, and of rows.
	down, up [2][]taps
}

// NewRoundTrip returns the trip from one size by way of another.
func NewRoundTrip(from, by image.Point) *RoundTrip {
	return &RoundTrip{
		down: [2][]taps{newTaps(from.X, by.X), newTaps(from.Y, by.Y)},
		up:   [2][]taps{newTaps(by.X, from.X), newTaps(by.Y, from.Y)},
	}
}

// At returns a pixel of a picture that has the trip's first size.
func (r *RoundTrip) At(p *image.YCbCr, x, y int) byte {
	source := func(x, y int) byte { return p.Y[y*p.YStride+x] }
	small := func(x, y int) byte { return mix(r.down[0][x], r.down[1][y], source) }
	return mix(r.up[0][x], r.up[1][y], small)
}

// mix rounds as a Scaler does: down each column, and then across.
func mix(across, down taps, pixel func(x, y int) byte) byte {
	var sum sums
	for x, weight := range across.weights {
		var column sums
		for y, rowWeight := range down.weights {
			column = column.plus(uint64(pixel(across.first+x, down.first+y)), rowWeight)
		}
		sum = sum.plus(column.pixels(), weight)
	}
	return byte(sum.pixels())
}
