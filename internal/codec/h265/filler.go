package h265

import (
	"bytes"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

const (
	// fillerSide is that of the picture, and of its one block.
	fillerSide = 16
	// orderBits is the length of a picture's number.
	orderBits = 8
	// These are the arithmetic codes of that block, at a quantizer of 26: predicted
	// flat from nothing, with no residual, or skipped.
	greyBlock, skippedBlock = "\x06\x77", "\xfe\xe0"
)

// AppendFiller appends a grey 16x16 frame of size bytes, or the least that it can be.
func AppendFiller(frame []byte, size int, keyFrame bool) []byte {
	end := len(frame) + size
	if keyFrame {
		frame = nal.Append(frame, fillerVPS(), fillerSPS(), fillerPPS(), fillerKeySlice())
	} else {
		frame = nal.Append(frame, fillerSlice(1))
	}
	empty := newUnit(fillerData).Unit()
	if short := end - len(frame) - len(nal.StartCode) - len(empty); short >= 0 {
		frame = append(nal.Append(frame, empty[:HeaderSize]), bytes.Repeat([]byte{0xff}, short)...)
		frame = append(frame, empty[HeaderSize:]...)
	}
	return frame
}

// NumberFiller makes a frame of filler the one that comes so many frames after the key frame.
func NumberFiller(frame []byte, number int) {
	if number > 0 {
		copy(frame[len(nal.StartCode):], fillerSlice(number)) // which has one length
	}
}

// newUnit begins one in the lowest layer.
func newUnit(kind Type) *nal.Writer {
	w := new(nal.Writer)
	w.Bits(8, int(kind)<<1, 1)
	return w
}

// writeProfile says that the stream has one temporal layer, of whole frames in the Main profile.
func writeProfile(w *nal.Writer) {
	const compatible, progressive = 0x80>>mainProfile | 0x80>>main10Profile, 0x90
	w.Bits(8, mainProfile, compatible, 0, 0, 0, progressive, 0, 0, 0, 0, 0, defaultLevel)
}

// writeBuffering says that one picture is kept, and that none waits to be shown.
func writeBuffering(w *nal.Writer) {
	w.Bits(1, 1)
	w.Golomb(1, 0, 0)
}

func fillerVPS() []byte {
	w := newUnit(VPS)
	w.Bits(16, 0x0c01, 0xffff) // ID 0, for one layer
	writeProfile(w)
	writeBuffering(w)
	w.Bits(6, 0)
	w.Golomb(0)     // no sets of layers
	w.Bits(1, 0, 0) // no timing, no extension
	return w.Unit()
}

func fillerSPS() []byte {
	w := newUnit(SPS)
	w.Bits(8, 1) // VPS 0, for one layer
	writeProfile(w)
	w.Golomb(0, 1, fillerSide, fillerSide) // ID 0, in 4:2:0
	w.Bits(1, 0)                           // no cropping
	w.Golomb(0, 0, orderBits-4)            // 8-bit samples
	writeBuffering(w)
	w.Golomb(1, 0, 0, 2, 0, 0) // blocks of 16x16, with transforms of up to that size that are never split
	w.Bits(4, 0)               // no optional tools
	w.Golomb(1, 1, 0, 0)       // one set of references: the picture before,
	w.Bits(1, 1)               // which is used
	w.Bits(5, 0)               // no more tools, no VUI, no extension
	return w.Unit()
}

// fillerPPS has the default of every choice.
func fillerPPS() []byte {
	w := newUnit(PPS)
	w.Golomb(0, 0)
	w.Bits(7, 0)
	w.Golomb(0, 0, 0)
	w.Bits(3, 0)
	w.Golomb(0, 0)
	w.Bits(10, 0)
	w.Golomb(0)
	w.Bits(2, 0)
	return w.Unit()
}

// A slice's header ends as a unit does, and its blocks follow.
func fillerKeySlice() []byte {
	const intra = 2
	w := newUnit(idrSlice)
	w.Bits(1, 1, 0) // the picture's first slice, and earlier pictures are still shown
	w.Golomb(0, intra, 0)
	return append(w.Unit(), greyBlock...)
}

func fillerSlice(number int) []byte {
	const predicted, oneCandidate = 1, 4
	w := newUnit(trailingSlice)
	w.Bits(1, 1)
	w.Golomb(0, predicted)
	w.Bits(orderBits, number)
	w.Bits(1, 1, 0) // the usual references
	w.Golomb(oneCandidate, 0)
	return append(w.Unit(), skippedBlock...)
}
