package nal

import (
	"math/bits"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
)

// escape is the byte that follows two zeros in a unit, so that they cannot be taken for a start code.
const escape = 3

// Reader reads the fields of a unit, and passes over its emulation prevention bytes.
type Reader struct {
	rest []byte
	// current has left bits that are not read yet, and ends a run of so many zeros.
	current     byte
	left, zeros int
	failed      bool
}

// NewReader takes a unit, or the start of one.
func NewReader(unit []byte) *Reader { return &Reader{rest: unit} }

// Failed reports whether a field was invalid or beyond the end, which reads as zero.
func (r *Reader) Failed() bool { return r.failed }

// Flag reads one bit.
func (r *Reader) Flag() bool {
	if r.left == 0 && !r.load() {
		r.failed = true
		return false
	}
	r.left--
	return r.current>>r.left&1 != 0
}

func (r *Reader) load() bool {
	if r.zeros >= 2 && len(r.rest) > 0 && r.rest[0] == escape {
		r.rest, r.zeros = r.rest[1:], 0
	}
	if len(r.rest) == 0 {
		return false
	}
	r.current, r.rest, r.left = r.rest[0], r.rest[1:], 8
	r.zeros++
	if r.current != 0 {
		r.zeros = 0
	}
	return true
}

// Bits reads a number of up to 31 bits, which the standards call u(n).
func (r *Reader) Bits(count int) (value int) {
	for range count {
		value <<= 1
		if r.Flag() {
			value++
		}
	}
	return value
}

// Golomb reads an unsigned Exp-Golomb code, ue(v).
func (r *Reader) Golomb() int {
	const longest = 30
	for zeros := 0; zeros <= longest; zeros++ {
		if r.Flag() {
			return 1<<zeros - 1 + r.Bits(zeros)
		}
	}
	r.failed = true
	return 0
}

// Writer writes the fields of a unit, its header first. The zero value is empty.
type Writer struct{ out bitfield.Writer }

// Bits writes the low bits of each value, as u(n).
func (w *Writer) Bits(count int, values ...int) {
	for _, value := range values {
		w.out.Write(count, value)
	}
}

// Golomb writes each value as ue(v). Zero is the same as se(v).
func (w *Writer) Golomb(values ...int) {
	for _, value := range values {
		w.Bits(2*bits.Len(uint(value+1))-1, value+1)
	}
}

// Unit ends the unit with its stop bit, and returns it with emulation prevention bytes.
func (w *Writer) Unit() (unit []byte) {
	w.Bits(1, 1)
	for _, b := range w.out.Data {
		if n := len(unit); n >= 2 && unit[n-2] == 0 && unit[n-1] == 0 && b <= escape {
			unit = append(unit, escape)
		}
		unit = append(unit, b)
	}
	return unit
}
