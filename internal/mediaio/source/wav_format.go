package source

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

const (
	wavInteger    = 1
	wavFloat      = 3
	wavExtensible = 0xfffe

	minSampleRate = 1000
	maxSampleRate = 768000
	maxChannels   = 64
)

type wavEncoding struct{ tag, bytes int }

// wavSamples gives, for each encoding, the way to read a sample as -1 to 1.
var wavSamples = map[wavEncoding]func([]byte) float64{
	{wavInteger, 1}: func(b []byte) float64 { return float64(int(b[0])-128) / (1 << 7) },
	{wavInteger, 2}: func(b []byte) float64 { return float64(int16(binary.LittleEndian.Uint16(b))) / (1 << 15) },
	{wavInteger, 3}: func(b []byte) float64 { return float64(int(int8(b[2]))<<16|int(b[1])<<8|int(b[0])) / (1 << 23) },
	{wavInteger, 4}: func(b []byte) float64 { return float64(int32(binary.LittleEndian.Uint32(b))) / (1 << 31) },
	{wavFloat, 4}: func(b []byte) float64 {
		return limit(float64(math.Float32frombits(binary.LittleEndian.Uint32(b))))
	},
	{wavFloat, 8}: func(b []byte) float64 { return limit(math.Float64frombits(binary.LittleEndian.Uint64(b))) },
}

func limit(sample float64) float64 {
	if math.IsNaN(sample) {
		return 0
	}
	return max(-1, min(sample, 1))
}

// wavFormat is the content of a "fmt " chunk.
type wavFormat struct {
	sampleRate  int64
	channels    int
	sampleBytes int
	sample      func([]byte) float64
}

func parseWAVFormat(chunk []byte) (wavFormat, error) {
	if len(chunk) < 16 {
		return wavFormat{}, errors.New("bad WAV header: the format is too short")
	}
	field := func(offset int) int { return int(binary.LittleEndian.Uint16(chunk[offset:])) }
	tag, bits := field(0), field(14)
	if tag == wavExtensible && len(chunk) >= 26 {
		tag = field(24)
	}
	format := wavFormat{
		sampleRate:  int64(binary.LittleEndian.Uint32(chunk[4:])),
		channels:    field(2),
		sampleBytes: (bits + 7) / 8,
	}
	format.sample = wavSamples[wavEncoding{tag, format.sampleBytes}]
	switch {
	case format.channels < 1 || format.channels > maxChannels:
		return wavFormat{}, fmt.Errorf("bad WAV header: %d channels is outside 1 to %d", format.channels, maxChannels)
	case format.sampleRate < minSampleRate || format.sampleRate > maxSampleRate:
		return wavFormat{}, fmt.Errorf("bad WAV header: %d Hz is outside %d to %d",
			format.sampleRate, minSampleRate, maxSampleRate)
	case format.sample == nil || field(12) > format.frameBytes():
		return wavFormat{}, fmt.Errorf("%w: WAV in encoding %#x at %d bits", errForeign, tag, bits)
	}
	return format, nil
}

// frameBytes is the size of one sample of every channel.
func (f wavFormat) frameBytes() int { return f.channels * f.sampleBytes }

// stereo keeps the first two channels on their sides, and puts the others in
// the middle. The mean of left and right is then that of all channels.
func (f wavFormat) stereo(frame []byte) (left, right float32) {
	if f.channels == 1 {
		both := float32(f.sample(frame))
		return both, both
	}
	middle := 0.0
	for channel := 2; channel < f.channels; channel++ {
		middle += f.sample(frame[channel*f.sampleBytes:])
	}
	side := func(sample []byte) float32 { return float32((2*f.sample(sample) + middle) / float64(f.channels)) }
	return side(frame), side(frame[f.sampleBytes:])
}
