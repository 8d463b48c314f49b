package h264

import (
	"bytes"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// referenced is the nal_ref_idc of a unit that later frames need.
const referenced = 3 << 5

// AppendFiller appends a grey 16x16 frame of size bytes, or the least that it can be.
// The stream is Constrained Baseline, which any decoder or server takes.
func AppendFiller(frame []byte, size int, keyFrame bool) []byte {
	start := len(frame)
	if keyFrame {
		frame = nal.Append(frame, fillerSPS(), fillerPPS(), fillerSlice(0))
	} else {
		frame = nal.Append(frame, fillerSlice(1))
	}
	if short := size - (len(frame) - start); short >= leastStuffing {
		frame = stuff(frame, short)
	}
	return frame
}

// numberFiller sets frame_num, by which decoders notice a loss.
func numberFiller(frame []byte, number int) {
	if number > 0 {
		copy(frame[len(nal.StartCode):], fillerSlice(number))
	}
}

// leastStuffing is the size of an empty unit of filler data.
const leastStuffing = len(nal.StartCode) + 2

// stuff lengthens a frame by at least so many bytes, as filler data.
func stuff(frame []byte, size int) []byte {
	const stopBit = 0x80
	frame = nal.Append(frame, []byte{fillerUnit})
	return append(append(frame, bytes.Repeat([]byte{0xff}, max(0, size-leastStuffing))...), stopBit)
}

func fillerSPS() []byte {
	var w nal.Writer
	w.Bits(8, referenced|spsUnit, baselineProfile, 0xe0, stockLevel)
	w.Golomb(0, 0) // the ID, and four bits of frame_num
	w.Golomb(2, 1) // pictures are shown as they come, and one is kept
	w.Bits(1, 0)   // no gaps in frame_num
	w.Golomb(0, 0) // one macroblock
	w.Bits(1, 1, 1)
	w.Bits(1, 0, 0) // no cropping, no VUI
	return w.Unit()
}

// fillerPPS has the default of every choice.
func fillerPPS() []byte {
	var w nal.Writer
	w.Bits(8, referenced|ppsUnit)
	w.Golomb(0, 0)
	w.Bits(2, 0)
	w.Golomb(0, 0, 0)
	w.Bits(3, 0)
	w.Golomb(0, 0, 0)
	w.Bits(3, 0)
	return w.Unit()
}

func fillerSlice(number int) []byte {
	const allPredicted, allIntra, flatMacroblock = 5, 7, 3
	var w nal.Writer
	if number > 0 {
		w.Bits(8, referenced|sliceUnit)
		w.Golomb(0, allPredicted, 0)
		w.Bits(4, number)
		w.Bits(3, 0)   // the usual references
		w.Golomb(0, 1) // the usual quantizer, and one macroblock is skipped
		return w.Unit()
	}
	w.Bits(8, referenced|idrUnit)
	w.Golomb(0, allIntra, 0)
	w.Bits(4, 0)
	w.Golomb(0) // idr_pic_id
	w.Bits(2, 0)
	w.Golomb(0, flatMacroblock, 0, 0)
	w.Bits(1, 1) // no coefficients
	return w.Unit()
}
