// Package nal has what H.264 and H.265 share: NAL units, the two ways to put them end to end, and their bit syntax.
// Its readers take any bytes.
package nal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"iter"
)

// StartCode comes before each unit of a byte stream (Annex B). Readers also take it without its first zero.
const StartCode = "\x00\x00\x00\x01"

// Units yields the units of a byte stream, with no start codes or trailing zeros. None is empty.
func Units(stream []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		short := []byte(StartCode[1:])
		_, units, _ := bytes.Cut(stream, short)
		for unit := range bytes.SplitSeq(units, short) {
			unit = bytes.TrimRight(unit, "\x00")
			if len(unit) > 0 && !yield(unit) {
				return
			}
		}
	}
}

// Append adds units to a byte stream.
func Append(stream []byte, units ...[]byte) []byte {
	for _, unit := range units {
		stream = append(append(stream, StartCode...), unit...)
	}
	return stream
}

// AppendSized appends the units of a byte stream as Matroska and MP4 hold them, each after four bytes of length.
func AppendSized(sample, stream []byte) []byte {
	for unit := range Units(stream) {
		sample = append(binary.BigEndian.AppendUint32(sample, uint32(len(unit))), unit...)
	}
	return sample
}

// ErrTruncated is for a length that promises more than there is.
var ErrTruncated = errors.New("a NAL unit is cut short")

// CutSized takes off a unit that comes after its length, in lengthSize bytes from 1 to 4.
func CutSized(data []byte, lengthSize int) (unit, rest []byte, err error) {
	if len(data) < lengthSize {
		return nil, nil, ErrTruncated
	}
	var length uint64
	for _, b := range data[:lengthSize] {
		length = length<<8 | uint64(b)
	}
	data = data[lengthSize:]
	if length > uint64(len(data)) {
		return nil, nil, ErrTruncated
	}
	return data[:length], data[length:], nil
}

// AppendUnsized adds to a byte stream the units of a sample or an aggregation packet, which each follow their length.
func AppendUnsized(stream, sample []byte, lengthSize int) ([]byte, error) {
	for len(sample) > 0 {
		unit, rest, err := CutSized(sample, lengthSize)
		if err != nil {
			return nil, err
		}
		stream, sample = Append(stream, unit), rest
	}
	return stream, nil
}
