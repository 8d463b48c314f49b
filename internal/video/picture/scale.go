package picture

import (
	"encoding/binary"
	"image"
	"math"
	"slices"
)

// Scaler makes each output pixel the mean of the area that it covers, so that
// fine detail does not alias. The zero value is ready for use.
//
// It works on eight pixels at once, as the bytes of a word. Rows are mixed as they lie. To mix columns
// likewise, a strip of eight rows is transposed, so that a word holds a column of it.
type Scaler struct {
	out *image.YCbCr
	// columns and rows hold the taps of luma, and of chroma, for pictures of the size from.
	from          image.Point
	columns, rows [2][]taps
	// wide is a strip at the input's width, and narrow the same at the output's.
	wide, narrow []uint64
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

// lanes is how many pixels a word holds.
const lanes = 8

func wholeBlocks(strip []uint64, width int) []uint64 {
	width = (width + lanes - 1) / lanes * lanes
	return slices.Grow(strip[:0], width)[:width]
}

func (s *Scaler) scale(from, to Plane, columns, rows []taps) {
	s.wide, s.narrow = wholeBlocks(s.wide, from.Size.X), wholeBlocks(s.narrow, to.Size.X)
	for top := 0; top < len(rows); top += lanes {
		height := min(lanes, len(rows)-top)
		for y := range height {
			mixRows(s.wide[y:], from, rows[top+y])
		}
		transposeBlocks(s.wide)
		mixColumns(s.narrow, s.wide, columns)
		transposeBlocks(s.narrow)
		for y := range height {
			storeRow(to.Row(top+y), s.narrow[y:])
		}
	}
}

// sums holds those of a word's even and odd pixels, in 16 bits each.
type sums struct{ even, odd uint64 }

const evenBytes = 0x00ff00ff00ff00ff

func (s sums) plus(pixels, weight uint64) sums {
	return sums{s.even + pixels&evenBytes*weight, s.odd + pixels>>8&evenBytes*weight}
}

func (s sums) pixels() uint64 {
	const half = 0x0080008000800080
	return (s.even+half)>>weightBits&evenBytes | (s.odd+half)&^evenBytes
}

// mixRows writes one row of a strip: a word in each block.
func mixRows(strip []uint64, from Plane, down taps) {
	pixels, x := from.Pixels[down.first*from.Stride:], 0
	for ; x+lanes <= from.Size.X; x += lanes {
		var sum sums
		for i, weight := range down.weights {
			sum = sum.plus(binary.LittleEndian.Uint64(pixels[i*from.Stride+x:]), weight)
		}
		strip[x] = sum.pixels()
	}
	if x == from.Size.X {
		return
	}
	var sum sums
	for i, weight := range down.weights {
		var rest [lanes]byte
		copy(rest[:], from.Row(down.first + i)[x:])
		sum = sum.plus(binary.LittleEndian.Uint64(rest[:]), weight)
	}
	strip[x] = sum.pixels()
}

func mixColumns(to, from []uint64, columns []taps) {
	for x, across := range columns {
		var sum sums
		for i, weight := range across.weights {
			sum = sum.plus(from[across.first+i], weight)
		}
		to[x] = sum.pixels()
	}
}

func storeRow(row []byte, strip []uint64) {
	x := 0
	for ; x+lanes <= len(row); x += lanes {
		binary.LittleEndian.PutUint64(row[x:], strip[x])
	}
	for ; x < len(row); x++ {
		row[x] = byte(strip[x/lanes*lanes] >> (x % lanes * 8))
	}
}

// transposeBlocks transposes each eight words as a square of bytes: its quarters, then theirs, then single bytes.
func transposeBlocks(strip []uint64) {
	swap := func(a, b uint64, bits uint, low uint64) (uint64, uint64) {
		differ := (a>>bits ^ b) & low
		return a ^ differ<<bits, b ^ differ
	}
	const halves, pairs = 0x00000000ffffffff, 0x0000ffff0000ffff
	for ; len(strip) >= lanes; strip = strip[lanes:] {
		a, e := swap(strip[0], strip[4], 32, halves)
		b, f := swap(strip[1], strip[5], 32, halves)
		c, g := swap(strip[2], strip[6], 32, halves)
		d, h := swap(strip[3], strip[7], 32, halves)
		a, c = swap(a, c, 16, pairs)
		b, d = swap(b, d, 16, pairs)
		e, g = swap(e, g, 16, pairs)
		f, h = swap(f, h, 16, pairs)
		strip[0], strip[1] = swap(a, b, 8, evenBytes)
		strip[2], strip[3] = swap(c, d, 8, evenBytes)
		strip[4], strip[5] = swap(e, f, 8, evenBytes)
		strip[6], strip[7] = swap(g, h, 8, evenBytes)
	}
}

// taps are the input pixels that make one output pixel. Their weights add up to 1<<weightBits.
type taps struct {
	first   int
	weights []uint64
}

// weightBits is all that a pixel leaves of its 16 bits.
const weightBits = 8

func newTaps(from, to int) []taps {
	all, ratio := make([]taps, to), float64(from)/float64(to)
	for i := range all {
		// An area of at least one input pixel makes scaling up bilinear.
		centre, reach := (float64(i)+0.5)*ratio, max(1, ratio)/2
		begin, end := max(0, centre-reach), min(float64(from), centre+reach)
		all[i].first = int(begin)
		var before uint64
		for edge := math.Floor(begin) + 1; before < 1<<weightBits; edge++ {
			upTo := uint64(math.Round((min(edge, end) - begin) / (end - begin) * (1 << weightBits)))
			all[i].weights, before = append(all[i].weights, upTo-before), upTo
		}
	}
	return all
}
