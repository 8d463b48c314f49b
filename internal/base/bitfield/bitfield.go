// Package bitfield reads and writes fields of any width, the highest bit first.
package bitfield

import "math/bits"

// Writer appends fields to Data. The rest of the last byte is zeros.
type Writer struct {
	Data []byte
	// free is the bits that are left in the last byte.
	free int
}

// Write appends the lowest count bits of a value.
func (w *Writer) Write(count, value int) {
	for bit := count - 1; bit >= 0; bit-- {
		if w.free == 0 {
			w.Data, w.free = append(w.Data, 0), 8
		}
		w.free--
		w.Data[len(w.Data)-1] |= byte(value>>bit&1) << w.free
	}
}

// Flag appends one bit.
func (w *Writer) Flag(set bool) {
	if set {
		w.Write(1, 1)
	} else {
		w.Write(1, 0)
	}
}

// Reader reads fields from Data. Past the end it reads zeros, and is overrun.
type Reader struct {
	Data []byte
	at   int
}

// Read reads a field of count bits.
func (r *Reader) Read(count int) (value int) {
	for range count {
		value <<= 1
		if r.at/8 < len(r.Data) {
			value |= int(r.Data[r.at/8] >> (7 - r.at%8) & 1)
		}
		r.at++
	}
	return value
}

// Flag reads one bit.
func (r *Reader) Flag() bool { return r.Read(1) == 1 }

// ReadBelow reads a number under a limit, in the code that gives the lower ones a bit less.
func (r *Reader) ReadBelow(limit int) int {
	width := bits.Len(uint(limit))
	value, short := r.Read(width-1), 1<<width-limit
	if value < short {
		return value
	}
	return value<<1 - short + r.Read(1)
}

// Skip passes over count bits.
func (r *Reader) Skip(count int) { r.at += count }

// Overrun reports whether more was read than there is.
func (r *Reader) Overrun() bool { return r.at > 8*len(r.Data) }
