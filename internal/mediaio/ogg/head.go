package ogg

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
)

// Each codec has headers of its own in Ogg. Those of Opus, from RFC 7845, are the only ones here.

// Head is what a stream's first packet says.
type Head struct {
	Codec *codec.Codec
	// PreSkip is how many decoded samples come before the sound.
	PreSkip int64
	Gain    float64
}

// ParseHead reports whether a packet begins mono or stereo sound in a known codec.
func ParseHead(packet []byte) (head Head, known bool) {
	const preSkipOffset, gainOffset, mappingOffset = 10, 16, 18
	if len(packet) <= mappingOffset || !bytes.HasPrefix(packet, []byte("OpusHead")) || packet[mappingOffset] != 0 {
		return Head{}, false
	}
	decibels := float64(int16(binary.LittleEndian.Uint16(packet[gainOffset:]))) / 256
	return Head{
		Codec:   opus.Codec,
		PreSkip: int64(binary.LittleEndian.Uint16(packet[preSkipOffset:])),
		Gain:    math.Pow(10, decibels/20),
	}, true
}

// Headers returns the packets that begin a stream, or nil for a codec that Ogg cannot hold. They ask
// for no pre-skip: RTP does not tell the encoder's delay, and a guess could cut the first sound.
func Headers(c *codec.Codec) [][]byte {
	if c != opus.Codec {
		return nil
	}
	const vendor, comments = "vtpeer", 0
	tags := append(binary.LittleEndian.AppendUint32([]byte("OpusTags"), uint32(len(vendor))), vendor...)
	return [][]byte{c.Audio.MatroskaPrivate, binary.LittleEndian.AppendUint32(tags, comments)}
}
