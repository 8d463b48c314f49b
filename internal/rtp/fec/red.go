// Package fec protects video with ULPFEC (RFC 5109), carried in RED (RFC 2198).
// That pair travels in the media's own stream, which is the only kind of FEC
// that Pion can receive. For sound, RED carries copies of earlier packets.
package fec

import (
	"encoding/binary"
	"strings"

	"github.com/pion/webrtc/v4"
)

const (
	// MimeTypeRED is the codec that wraps both video and parity.
	MimeTypeRED = "video/red"
	// MimeTypeAudioRED is the one that wraps a packet of sound with earlier ones.
	MimeTypeAudioRED = "audio/red"
)

// PayloadTypes are those that a peer agreed to.
type PayloadTypes struct{ RED, ULPFEC uint8 }

// Negotiated finds RED and ULPFEC among a track's codecs. ok is set if both are there.
func Negotiated(codecs []webrtc.RTPCodecParameters) (types PayloadTypes, ok bool) {
	for _, codec := range codecs {
		switch strings.ToLower(codec.MimeType) {
		case MimeTypeRED, MimeTypeAudioRED:
			types.RED = uint8(codec.PayloadType)
		case webrtc.MimeTypeUlpFEC:
			types.ULPFEC = uint8(codec.PayloadType)
		}
	}
	return types, types.RED != 0 && types.ULPFEC != 0
}

// Block is a redundant one in a RED payload.
type Block struct {
	PayloadType uint8
	// Age is how far its timestamp lies before the packet's.
	Age  uint32
	Data []byte
}

// A redundant block's header has a bit that says that another follows, the payload type, the age and the length.
const (
	blockHeaderSize     = 4
	follows             = 0x80
	ageBits, lengthBits = 14, 10
)

// Fits reports whether a header can describe it.
func (b Block) Fits() bool { return b.Age < 1<<ageBits && len(b.Data) < 1<<lengthBits }

// Size returns how many bytes it adds to a payload.
func (b Block) Size() int { return blockHeaderSize + len(b.Data) }

// AppendRED appends a RED payload. The redundant blocks must fit, and are in order of time.
func AppendRED(out []byte, payloadType uint8, primary []byte, redundant ...Block) []byte {
	for _, b := range redundant {
		header := uint32(follows|b.PayloadType)<<(ageBits+lengthBits) | b.Age<<lengthBits | uint32(len(b.Data))
		out = binary.BigEndian.AppendUint32(out, header)
	}
	out = append(out, payloadType)
	for _, b := range redundant {
		out = append(out, b.Data...)
	}
	return append(out, primary...)
}

// CutRED returns the primary block of a RED payload. Browsers send video with no others.
func CutRED(payload []byte) (payloadType uint8, primary []byte, ok bool) {
	payloadType, primary, _, ok = SplitRED(payload)
	return payloadType, primary, ok
}

// SplitRED returns all the blocks of a RED payload.
func SplitRED(payload []byte) (payloadType uint8, primary []byte, redundant []Block, ok bool) {
	last := 0
	for last < len(payload) && payload[last]&follows != 0 {
		last += blockHeaderSize
	}
	if last >= len(payload) {
		return 0, nil, nil, false
	}
	rest := payload[last+1:]
	for at := 0; at < last; at += blockHeaderSize {
		header := binary.BigEndian.Uint32(payload[at:])
		age, length := header>>lengthBits%(1<<ageBits), int(header%(1<<lengthBits))
		if length > len(rest) {
			return 0, nil, nil, false
		}
		redundant, rest = append(redundant, Block{payload[at] &^ follows, age, rest[:length]}), rest[length:]
	}
	return payload[last], rest, redundant, true
}
