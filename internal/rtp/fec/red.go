// Package fec protects video with ULPFEC (RFC 5109), carried in RED (RFC 2198).
// That pair travels in the media's own stream, which is the only kind of FEC
// that Pion can receive.
package fec

import (
	"strings"

	"github.com/pion/webrtc/v4"
)

// MimeTypeRED is the codec that wraps both media and parity.
const MimeTypeRED = "video/red"

// PayloadTypes are those that a peer agreed to.
type PayloadTypes struct{ RED, ULPFEC uint8 }

// Negotiated finds RED and ULPFEC among a track's codecs. ok is set if both are there.
func Negotiated(codecs []webrtc.RTPCodecParameters) (types PayloadTypes, ok bool) {
	for _, codec := range codecs {
		switch strings.ToLower(codec.MimeType) {
		case MimeTypeRED:
			types.RED = uint8(codec.PayloadType)
		case webrtc.MimeTypeUlpFEC:
			types.ULPFEC = uint8(codec.PayloadType)
		}
	}
	return types, types.RED != 0 && types.ULPFEC != 0
}

// AppendRED appends a RED payload of one block.
func AppendRED(out []byte, payloadType uint8, block []byte) []byte {
	return append(append(out, payloadType), block...)
}

// CutRED returns the primary block of a RED payload. Browsers send video with no others.
func CutRED(payload []byte) (payloadType uint8, block []byte, ok bool) {
	const follows, headerSize = 0x80, 4
	redundant := 0
	for len(payload) >= headerSize && payload[0]&follows != 0 {
		redundant += int(payload[2]&3)<<8 | int(payload[3])
		payload = payload[headerSize:]
	}
	if len(payload) <= redundant || payload[0]&follows != 0 {
		return 0, nil, false
	}
	return payload[0], payload[1+redundant:], true
}
