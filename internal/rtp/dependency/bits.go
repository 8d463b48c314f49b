package dependency

import "math/bits"

// bitWriter appends fields, the highest bit first.
type bitWriter struct {
	data []byte
	// free is the bits that are left in the last byte.
	free int
}

func (w *bitWriter) write(count, value int) {
	for bit := count - 1; bit >= 0; bit-- {
		if w.free == 0 {
			w.data, w.free = append(w.data, 0), 8
		}
		w.free--
		w.data[len(w.data)-1] |= byte(value>>bit&1) << w.free
	}
}

// bitReader reads fields. Past the end of its data it reads zeros, and is overrun.
type bitReader struct {
	data []byte
	at   int
}

func (r *bitReader) read(count int) (value int) {
	for range count {
		value <<= 1
		if r.at/8 < len(r.data) {
			value |= int(r.data[r.at/8] >> (7 - r.at%8) & 1)
		}
		r.at++
	}
	return value
}

// readBelow reads a number under a limit, in the code that gives the lower ones a bit less.
func (r *bitReader) readBelow(limit int) int {
	width := bits.Len(uint(limit))
	value, short := r.read(width-1), 1<<width-limit
	if value < short {
		return value
	}
	return value<<1 - short + r.read(1)
}

func (r *bitReader) skip(count int) { r.at += count }

func (r *bitReader) overrun() bool { return r.at > 8*len(r.data) }
