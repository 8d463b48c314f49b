// Package ivf reads and writes the headers of IVF files. Pion's reader is not used, as it allocates
// whatever size a frame claims, nor its writer, which takes RTP and cannot state a duration.
package ivf

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"image"
	"io"
)

const (
	// Magic begins a file.
	Magic = "DKIF"
	// HeaderSize is the bytes at the start of a file.
	HeaderSize = 32
	// FrameHeaderSize is the bytes in front of each frame.
	FrameHeaderSize = 12
)

var le = binary.LittleEndian

// Header describes a file.
type Header struct {
	FourCC string
	Size   image.Point
	// Ticks of the timestamps make so many Seconds.
	Ticks, Seconds uint32
	// Length is the duration in ticks, as ffmpeg reads and writes it. Other writers put the
	// count of frames there, which is the same only at one frame a tick, so do not trust it.
	Length uint32
}

// ReadHeader reads up to the first frame.
func ReadHeader(reader *bufio.Reader) (Header, error) {
	var raw [HeaderSize]byte
	if _, err := io.ReadFull(reader, raw[:]); err != nil {
		return Header{}, err
	}
	h := Header{
		FourCC: string(raw[8:12]), Size: image.Pt(int(le.Uint16(raw[12:])), int(le.Uint16(raw[14:]))),
		Ticks: le.Uint32(raw[16:]), Seconds: le.Uint32(raw[20:]), Length: le.Uint32(raw[24:]),
	}
	if h.Ticks == 0 || h.Seconds == 0 {
		return h, fmt.Errorf("the time base is %d/%d", h.Seconds, h.Ticks)
	}
	_, err := reader.Discard(max(0, int(le.Uint16(raw[6:]))-len(raw)))
	return h, err
}

// Append appends HeaderSize bytes.
func (h Header) Append(to []byte) []byte {
	const version, unused = 0, 0
	to = le.AppendUint16(le.AppendUint16(append(to, Magic...), version), HeaderSize)
	to = le.AppendUint16(le.AppendUint16(append(to, h.FourCC...), uint16(h.Size.X)), uint16(h.Size.Y))
	for _, field := range []uint32{h.Ticks, h.Seconds, h.Length, unused} {
		to = le.AppendUint32(to, field)
	}
	return to
}

// ParseFrameHeader takes FrameHeaderSize bytes.
func ParseFrameHeader(header []byte) (size uint32, stamp int64) {
	return le.Uint32(header), int64(le.Uint64(header[4:]))
}

// AppendFrame appends a frame with its header.
func AppendFrame(to, frame []byte, stamp int64) []byte {
	return append(le.AppendUint64(le.AppendUint32(to, uint32(len(frame))), uint64(stamp)), frame...)
}
