package codec

import (
	"encoding/binary"
	"image"
)

var vp8StartCode = [3]byte{0x9d, 0x01, 0x2a}

// VP8KeyFrameSize returns the picture size if frame begins a VP8 key frame.
func VP8KeyFrameSize(frame []byte) (size image.Point, isKeyFrame bool) {
	if len(frame) < 10 || frame[0]&1 != 0 || [3]byte(frame[3:6]) != vp8StartCode {
		return image.Point{}, false
	}
	width, height := binary.LittleEndian.Uint16(frame[6:]), binary.LittleEndian.Uint16(frame[8:])
	return image.Pt(int(width&MaxSide), int(height&MaxSide)), true
}

// AppendVP8Filler appends a valid 16x16 frame of size bytes, or the least that
// it can be. Zeros decode as the default of every choice, and decoders ignore
// what they do not need.
func AppendVP8Filler(frame []byte, size int, keyFrame bool) []byte {
	const firstPartition, shown, interFrame = 32, 1 << 4, 1
	start, tag := len(frame), firstPartition<<5|shown
	if !keyFrame {
		tag |= interFrame
	}
	frame = append(frame, byte(tag), byte(tag>>8), byte(tag>>16))
	if keyFrame {
		frame = append(append(frame, vp8StartCode[:]...), 16, 0, 16, 0)
	}
	return append(frame, make([]byte, max(2*firstPartition, size-(len(frame)-start)))...)
}
