// Package ivf parses the headers of IVF files. Pion's reader is not used, as it allocates whatever size a frame claims.
package ivf

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
)

const (
	// Magic begins a file.
	Magic = "DKIF"
	// FrameHeaderSize is the bytes in front of each frame.
	FrameHeaderSize = 12
)

// Header describes a file.
type Header struct {
	FourCC string
	// Ticks of the timestamps make so many Seconds.
	Ticks, Seconds uint32
}

// ReadHeader reads up to the first frame.
func ReadHeader(reader *bufio.Reader) (Header, error) {
	var raw [32]byte
	if _, err := io.ReadFull(reader, raw[:]); err != nil {
		return Header{}, err
	}
	h := Header{string(raw[8:12]), binary.LittleEndian.Uint32(raw[16:]), binary.LittleEndian.Uint32(raw[20:])}
	if h.Ticks == 0 || h.Seconds == 0 {
		return h, fmt.Errorf("the time base is %d/%d", h.Seconds, h.Ticks)
	}
	_, err := reader.Discard(max(0, int(binary.LittleEndian.Uint16(raw[6:]))-len(raw)))
	return h, err
}

// ParseFrameHeader takes FrameHeaderSize bytes.
func ParseFrameHeader(header []byte) (size uint32, stamp int64) {
	return binary.LittleEndian.Uint32(header), int64(binary.LittleEndian.Uint64(header[4:]))
}
