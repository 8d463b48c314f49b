// Package soundtest makes tones, and finds them again in what has been heard.
package soundtest

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Amplitude is that of each tone.
const Amplitude = 10000

// Tones returns sound with a tone in each channel, given in Hz.
func Tones(length time.Duration, channels ...float64) (samples []int16) {
	for i := range codec.Mono.Samples(length) {
		for _, hertz := range channels {
			samples = append(samples, int16(Amplitude*math.Sin(2*math.Pi*hertz*float64(i)/codec.SampleRate)))
		}
	}
	return samples
}

// Level returns the amplitude of a tone in mono sound. It is the mean of each packet's
// length, so the sound may have been cut. The tone should fill that with whole periods.
func Level(samples []int16, hertz float64) (level float64) {
	for block := range slices.Chunk(samples, codec.PacketSamples) {
		var sum complex128
		for i, sample := range block {
			sum += cmplx.Rect(float64(sample), 2*math.Pi*hertz*float64(i)/codec.SampleRate)
		}
		level += 2 * cmplx.Abs(sum) / float64(len(samples))
	}
	return level
}

// Split returns the channels of stereo sound.
func Split(stereo []int16) (left, right []int16) {
	for i := 1; i < len(stereo); i += 2 {
		left, right = append(left, stereo[i-1]), append(right, stereo[i])
	}
	return left, right
}

// Separation returns by how many dB, at the least, each of two tones is louder on its own side than on the other.
func Separation(stereo []int16, leftHertz, rightHertz float64) float64 {
	left, right := Split(stereo)
	const silence = 1 // which keeps no sound at all from passing
	return 20 * math.Log10(min(
		Level(left, leftHertz)/(Level(right, leftHertz)+silence),
		Level(right, rightHertz)/(Level(left, rightHertz)+silence),
	))
}

// WAV writes stereo sound to a file, and returns its path.
func WAV(t testing.TB, stereo []int16) string {
	t.Helper()
	const header = "RIFF\xff\xff\xff\xffWAVEfmt \x10\x00\x00\x00\x01\x00\x02\x00" +
		"\x80\xbb\x00\x00\x00\xee\x02\x00\x04\x00\x10\x00data"
	content := binary.LittleEndian.AppendUint32([]byte(header), uint32(2*len(stereo)))
	for _, sample := range stereo {
		content = binary.LittleEndian.AppendUint16(content, uint16(sample))
	}
	path := filepath.Join(t.TempDir(), "stereo.wav")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Samples reads raw ones, of 16 bits and little-endian.
func Samples(raw []byte) []int16 {
	samples := make([]int16, len(raw)/2)
	for i := range samples {
		samples[i] = int16(binary.LittleEndian.Uint16(raw[2*i:]))
	}
	return samples
}
