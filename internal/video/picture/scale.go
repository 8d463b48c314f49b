package picture

import (
	"image"
	"math"
	"slices"
)

// Scaler makes each output pixel the mean of the area that it covers, so that
// fine detail does not alias. The zero value is ready for use.
type Scaler struct {
	out *image.YCbCr
	// columns and rows hold the taps of luma, and of chroma, for pictures of the size from.
	from          image.Point
	columns, rows [2][]taps
	sums          []uint32
}

// Scale returns a picture at another size, or itself. The result is valid until the next call.
func (s *Scaler) Scale(in *image.YCbCr, size image.Point) *image.YCbCr {
	if in.Rect.Size() == size {
		return in
	}
	out := Reuse(s.out, size)
	from, to := Planes(in), Planes(out)
	if out != s.out || s.from != from[0].Size {
		for i := range s.columns {
			s.columns[i], s.rows[i] = newTaps(from[i].Size.X, to[i].Size.X), newTaps(from[i].Size.Y, to[i].Size.Y)
		}
		s.out, s.from = out, from[0].Size
	}
	for i := range from {
		s.scale(from[i], to[i], s.columns[min(i, 1)], s.rows[min(i, 1)])
	}
	return out
}

func (s *Scaler) scale(from, to Plane, columns, rows []taps) {
	s.sums = slices.Grow(s.sums[:0], from.Size.X)[:from.Size.X]
	for y, down := range rows {
		clear(s.sums)
		for i, weight := range down.weights {
			row := from.Row(down.first + i)
			sums := s.sums[:len(row)]
			for x, pixel := range row {
				sums[x] += weight * uint32(pixel)
			}
		}
		row := to.Row(y)
		for x, across := range columns {
			sum, sums := uint32(1<<(2*weightBits-1)), s.sums[across.first:][:len(across.weights)]
			for i, weight := range across.weights {
				sum += weight * sums[i]
			}
			row[x] = byte(sum >> (2 * weightBits))
		}
	}
}

// taps are the input pixels that make one output pixel. Their weights add up to 1<<weightBits.
type taps struct {
	first   int
	weights []uint32
}

const weightBits = 11

func newTaps(from, to int) []taps {
	all, ratio := make([]taps, to), float64(from)/float64(to)
	for i := range all {
		// An area of at least one input pixel makes scaling up bilinear.
		centre, reach := (float64(i)+0.5)*ratio, max(1, ratio)/2
		begin, end := max(0, centre-reach), min(float64(from), centre+reach)
		all[i].first = int(begin)
		var before uint32
		for edge := math.Floor(begin) + 1; before < 1<<weightBits; edge++ {
			upTo := uint32(math.Round((min(edge, end) - begin) / (end - begin) * (1 << weightBits)))
			all[i].weights, before = append(all[i].weights, upTo-before), upTo
		}
	}
	return all
}
