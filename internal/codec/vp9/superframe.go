package vp9

import "encoding/binary"

// A superframe is several frames and an index of their sizes, as in annex B of the VP9 specification.
// The index begins and ends with a byte that has the marker, the bytes in each size, and the count.
const (
	indexMarker, indexMask = 0b110 << 5, 0b111 << 5
	maxFrames              = 8
)

// Split returns the frames of a superframe. Anything else is one frame.
func Split(data []byte) (frames [][]byte) {
	whole := [][]byte{data}
	if len(data) == 0 || data[len(data)-1]&indexMask != indexMarker {
		return whole
	}
	marker := data[len(data)-1]
	width, count := int(marker>>3&3)+1, int(marker&7)+1
	indexAt := len(data) - 2 - width*count
	if indexAt < 0 || data[indexAt] != marker {
		return whole
	}
	for i, rest := 0, data[:indexAt]; i < count; i++ {
		var field [4]byte
		copy(field[:width], data[indexAt+1+i*width:])
		size := binary.LittleEndian.Uint32(field[:])
		if uint64(size) > uint64(len(rest)) {
			return whole
		}
		frames, rest = append(frames, rest[:size]), rest[size:]
	}
	return frames
}

// AppendSuperframe appends frames and their index. Those beyond what it can list are left out.
func AppendSuperframe(data []byte, frames ...[]byte) []byte {
	const width = 4
	if len(frames) == 0 {
		return data
	}
	frames = frames[:min(len(frames), maxFrames)]
	for _, frame := range frames {
		data = append(data, frame...)
	}
	marker := byte(indexMarker | (width-1)<<3 | (len(frames) - 1))
	data = append(data, marker)
	for _, frame := range frames {
		data = binary.LittleEndian.AppendUint32(data, uint32(len(frame)))
	}
	return append(data, marker)
}
