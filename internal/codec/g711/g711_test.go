package g711

import (
	"bytes"
	"math"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/soundtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var laws = map[string]law{
	"mulaw": {compress: compressMu, expand: expandMu},
	"alaw":  {compress: compressA, expand: expandA},
}

func TestEveryCodeMeansWhatItDoesToFFmpeg(t *testing.T) {
	var codes []byte
	for code := range 256 {
		codes = append(codes, byte(code))
	}
	for name, l := range laws {
		ffmpeg := exec.Command("ffmpeg", "-v", "error", "-f", name, "-i", "-", "-f", "s16le", "-")
		ffmpeg.Stdin = bytes.NewReader(codes)
		output, err := ffmpeg.Output()
		want.NoError(t, err)
		samples := soundtest.Samples(output)
		want.Len(t, "samples", samples, len(codes))
		for code, sample := range samples {
			want.Equal(t, name, l.expand(byte(code)), sample)
		}
	}
}

func TestEverySampleComesBackWithinHalfAStep(t *testing.T) {
	for name, l := range laws {
		for sample := math.MinInt16; sample <= math.MaxInt16; sample++ {
			got := l.expand(l.compress(int16(sample)))
			if math.Abs(float64(int(got)-sample)) > 8+math.Abs(float64(sample))/32 {
				t.Fatalf("%s makes %d of %d", name, got, sample)
			}
		}
	}
}

// carry codes and decodes sound in packets, and conceals those that are lost.
func carry(t *testing.T, c *codec.Codec, sound []int16, lost ...int) (heard []int16) {
	encoder, decoder := c.Audio.NewEncoder(codec.AudioContent{}), c.Audio.NewDecoder(codec.Mono)
	for i, piece := range slices.Collect(slices.Chunk(sound, codec.PacketSamples)) {
		packet, err := encoder.Encode(piece, codec.AudioRequest{})
		want.NoError(t, err)
		want.Equal(t, "a packet's duration", c.Audio.Duration(packet), codec.PacketDuration)
		var samples []int16
		if slices.Contains(lost, i) {
			samples, err = decoder.Conceal(codec.PacketDuration, nil)
		} else {
			samples, err = decoder.Decode(packet)
		}
		want.NoError(t, err)
		want.Len(t, "samples", samples, codec.PacketSamples)
		heard = append(heard, samples...)
	}
	return heard
}

func TestTheTelephoneBandIsKeptWithNoAliasOrImage(t *testing.T) {
	const full = soundtest.Amplitude
	for _, c := range []*codec.Codec{PCMU, PCMA} {
		level := func(sent, heard float64) float64 {
			return soundtest.Level(carry(t, c, soundtest.Tones(200*time.Millisecond, sent))[codec.PacketSamples:], heard)
		}
		want.Between(t, "300 Hz", level(300, 300), 0.98*full, 1.02*full)
		want.Between(t, "3400 Hz", level(3400, 3400), 0.9*full, 1.02*full)
		want.Under(t, "the alias of 5000 Hz", level(5000, 3000), full/1000)
		want.Under(t, "the image of 3000 Hz", level(3000, 5000), full/1000)
	}
}

func TestALossIsFilledWithTheLastPitchAndNoClick(t *testing.T) {
	const pitch = 175 // which a packet does not hold whole periods of
	sound := soundtest.Tones(200*time.Millisecond, pitch)
	whole, heard := carry(t, PCMU, sound), carry(t, PCMU, sound, 5)
	var harm, energy, steepest float64
	for i := 5 * codec.PacketSamples; i < 7*codec.PacketSamples; i++ {
		harm += math.Pow(float64(heard[i]-whole[i]), 2)
		energy += math.Pow(float64(whole[i]), 2)
		steepest = max(steepest, math.Abs(float64(heard[i]-heard[i-1])))
	}
	want.Under(t, "the error, as a share of that of silence", harm/(energy/2), 0.1)
	want.Under(t, "the steepest step", steepest, 1.5*soundtest.Amplitude*2*math.Pi*pitch/codec.SampleRate)
}

func TestALongLossDiesAway(t *testing.T) {
	heard := carry(t, PCMA, soundtest.Tones(220*time.Millisecond, 200), 5, 6, 7, 8, 9, 10)
	want.Under(t, "the last peak", slices.Max(heard[10*codec.PacketSamples:]), soundtest.Amplitude/5)
}
