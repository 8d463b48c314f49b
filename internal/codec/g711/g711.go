// Package g711 is ITU-T G.711, the telephone's codec: 8000 samples a second, each companded to a byte.
// It is pure Go.
package g711

import (
	"encoding/binary"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	sampleRate = 8000
	sampleTime = time.Second / sampleRate
)

// PCMU and PCMA describe its two laws, as RFC 3551 carries them.
var (
	PCMU = describe("PCMU", 0, law{compress: compressMu, expand: expandMu, waveFormat: 7, sampleEntry: "ulaw"})
	PCMA = describe("PCMA", 8, law{compress: compressA, expand: expandA, waveFormat: 6, sampleEntry: "alaw"})
)

// law is a way to compand, and its names in files.
type law struct {
	compress    func(sample int16) byte
	expand      func(code byte) int16
	waveFormat  uint16
	sampleEntry string
}

var durations = []time.Duration{
	10 * time.Millisecond, 20 * time.Millisecond, 30 * time.Millisecond, 40 * time.Millisecond, 60 * time.Millisecond,
}

func describe(name string, payloadType uint8, l law) *codec.Codec {
	silence := make([]byte, codec.PacketDuration/sampleTime)
	for i := range silence {
		silence[i] = l.compress(0)
	}
	return &codec.Codec{
		Name:        name,
		MimeType:    "audio/" + name,
		ClockRate:   sampleRate,
		PayloadType: payloadType,
		MatroskaID:  "A_MS/ACM", // any codec that WAV has a number for
		Available:   true,
		Audio: &codec.Audio{
			Duration:        func(packet []byte) time.Duration { return time.Duration(len(packet)) * sampleTime },
			Silent:          func([]byte) bool { return false },
			Layout:          func([]byte) codec.Layout { return codec.Mono },
			Silence:         silence,
			Durations:       durations,
			FixedRate:       64 * bitrate.Kbps,
			MatroskaPrivate: waveFormat(l.waveFormat),
			SampleEntry:     l.sampleEntry,
			Limits:          limits,
			NewEncoder:      func(codec.AudioContent) codec.AudioEncoder { return newEncoder(l) },
			NewDecoder:      func(layout codec.Layout) codec.AudioDecoder { return newDecoder(l, layout) },
		},
	}
}

// waveFormat returns a WAVEFORMATEX structure.
func waveFormat(tag uint16) []byte {
	const channels, blockSize, bits, extraSize = 1, 1, 8, 0
	le := binary.LittleEndian
	format := le.AppendUint16(le.AppendUint16(nil, tag), channels)
	format = le.AppendUint32(le.AppendUint32(format, sampleRate), sampleRate*blockSize)
	return le.AppendUint16(le.AppendUint16(le.AppendUint16(format, blockSize), bits), extraSize)
}

func limits(peer codec.Parameters) codec.AudioLimits {
	return codec.AudioLimits{Packet: time.Duration(peer.Number("maxptime")) * time.Millisecond}
}
