package source

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/soundtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func littleEndian(values ...any) (encoded []byte) {
	for _, value := range values {
		encoded, _ = binary.Append(encoded, binary.LittleEndian, value)
	}
	return encoded
}

func chunk(id string, size uint32, content []byte) []byte {
	return littleEndian([]byte(id), size, content)
}

func formatChunk(tag, channels, bits uint16, hertz uint32, extension ...byte) []byte {
	frame := channels * bits / 8
	content := littleEndian(tag, channels, hertz, hertz*uint32(frame), frame, bits, extension)
	return chunk("fmt ", uint32(len(content)), content)
}

func dataChunk(samples ...any) []byte {
	content := littleEndian(samples...)
	return chunk("data", uint32(len(content)), content)
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", 0, append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func monoWAV(hertz uint32, samples []int16) []byte {
	return riff(formatChunk(wavInteger, 1, 16, hertz), dataChunk(samples))
}

// decodeSound returns all of a WAV at 48 kHz, and the error that ended it.
func decodeSound(content []byte) (sound []int16, err error) {
	decoder, err := soundMedium.decode(bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	for packets := newResampler(decoder); err == nil; {
		var packet []int16
		packet, err = packets.next()
		sound = codec.Mono.Append(sound, packet, codec.Stereo)
	}
	return sound, err
}

func TestWAVLayoutsGiveTheSameSound(t *testing.T) {
	want := []int16{0x4000, -0x2000, 0, 0x100, 0x200, 0x300, 0x400}
	mono, raw := formatChunk(wavInteger, 1, 16, 48000), littleEndian(want)
	tags := chunk("LIST", 12, []byte("INFOanything"))
	each := func(encode func(int16) any) []byte {
		var samples []any
		for _, sample := range want {
			samples = append(samples, encode(sample))
		}
		return dataChunk(samples...)
	}
	floats := each(func(s int16) any { return float32(s) / (1 << 15) })
	octets := each(func(s int16) any { return byte(s>>8 + 128) })
	triples := each(func(s int16) any { return littleEndian(byte(0), s) })
	longs := each(func(s int16) any { return int32(s) << 16 })
	doubles := each(func(s int16) any { return float64(s) / (1 << 15) })
	spread := each(func(s int16) any { return []int16{s + 90, s - 30, s - 60} })
	extension := append([]byte{22, 0, 32, 0, 4, 0, 0, 0, wavFloat}, make([]byte, 15)...)
	for name, content := range map[string][]byte{
		"8 bits, padded":   riff(formatChunk(wavInteger, 1, 8, 48000), octets, []byte{0}, tags),
		"24 bits":          riff(formatChunk(wavInteger, 1, 24, 48000), triples),
		"32 bits":          riff(formatChunk(wavInteger, 1, 32, 48000), longs),
		"float":            riff(formatChunk(wavFloat, 1, 32, 48000), floats),
		"double":           riff(formatChunk(wavFloat, 1, 64, 48000), doubles),
		"extensible":       riff(formatChunk(wavExtensible, 1, 32, 48000, extension...), floats),
		"three channels":   riff(formatChunk(wavInteger, 3, 16, 48000), spread),
		"odd chunk":        riff(chunk("JUNK", 3, []byte("abc\x00")), mono, tags, dataChunk(want), tags),
		"unpadded chunk":   riff(chunk("JUNK", 3, []byte("abc")), mono, dataChunk(want)),
		"ID3 at the end":   riff(mono, dataChunk(want), []byte("ID3\x03\x00\x00\x00\x00\x01\x10")),
		"size of zero":     riff(mono, chunk("data", 0, raw)),
		"size too small":   riff(mono, chunk("data", 3, raw)),
		"size of a stream": riff(mono, chunk("data", math.MaxUint32, raw)),
	} {
		got, err := decodeSound(content)
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v", name, got)
		}
		if !errors.Is(err, io.EOF) {
			t.Errorf("%s ends with %v", name, err)
		}
	}
}

func TestWAVFloatsOutOfRangeAreLimited(t *testing.T) {
	got, _ := decodeSound(riff(formatChunk(wavFloat, 1, 64, 48000), dataChunk(math.NaN(), math.Inf(1), -7.0)))
	if !slices.Equal(got, []int16{0, math.MaxInt16, math.MinInt16}) {
		t.Errorf("got %v", got)
	}
}

func TestWAVFaultsAreNamed(t *testing.T) {
	mono, data := formatChunk(wavInteger, 1, 16, 48000), dataChunk(ramp(4))
	for want, content := range map[string][]byte{
		"header: it is cut short": riff(mono, chunk("JUNK", math.MaxUint32, data)),
		"no format":               riff(data),
		"format is too short":     riff(chunk("fmt ", 2, []byte{1, 0}), data),
		"0 channels":              riff(formatChunk(wavInteger, 0, 16, 48000), data),
		"4000000000 Hz":           riff(formatChunk(wavInteger, 1, 16, 4e9), data),
		"encoding 0x7":            riff(formatChunk(7, 1, 8, 8000), data),
		"no whole frame":          riff(mono, dataChunk(), chunk("LIST", 4, []byte("INFO"))),
	} {
		_, err := decodeSound(content)
		expectError(t, err, want)
	}
}

func sine(hertz float64, sampleRate uint32, count int) []int16 {
	samples := make([]int16, count)
	for i := range samples {
		samples[i] = int16(math.Round(30000 * math.Sin(2*math.Pi*hertz*float64(i)/float64(sampleRate))))
	}
	return samples
}

func TestResamplingKeepsTonesAndAddsNoAliases(t *testing.T) {
	const length, edge = 4800, 200
	for _, test := range []struct {
		sampleRate   uint32
		hertz, heard float64
	}{
		{8000, 3000, 3000},
		{22050, 440, 440},
		{44100, 17000, 17000},
		{47999, 17000, 17000},
		{96000, 1000, 1000},
		{96000, 25000, 0},
		{192000, 47000, 0},
	} {
		got, _ := decodeSound(monoWAV(test.sampleRate, sine(test.hertz, test.sampleRate, int(test.sampleRate/10))))
		if len(got) != length {
			t.Fatalf("%v: 100 ms became %d samples", test, len(got))
		}
		worst := 0.0
		for i, want := range sine(test.heard, 48000, length-edge)[edge:] {
			worst = max(worst, math.Abs(float64(got[edge+i])-float64(want)))
		}
		if level := 20 * math.Log10(worst/30000); level > -70 {
			t.Errorf("%v: the error peaks at %.0f dB", test, level)
		}
	}
}

func TestEveryKindOfFileKeepsLeftAndRight(t *testing.T) {
	const left, right = 400, 1000
	original := riff(formatChunk(wavInteger, 2, 16, 48000), dataChunk(soundtest.Tones(300*time.Millisecond, left, right)))
	for name, content := range map[string][]byte{
		"WAV":       original,
		"resampled": convert(t, original, "a.wav", "-ar", "44100"),
		"Ogg":       convert(t, original, "a.ogg", "-c:a", "libopus"),
		"FLAC":      convert(t, original, "a.flac"),
	} {
		audio, samples := openAudio(t, writeFile(t, "sound", content), quiet), make([]int16, 4*packetSize)
		_, err := audio.ReadStereo(t.Context(), samples)
		check(t, err)
		want.AtLeast(t, name+": dB between the channels", soundtest.Separation(samples, left, right), 30)
	}
}

func FuzzWAV(f *testing.F) {
	f.Add(monoWAV(44100, ramp(20)))
	f.Add(riff(chunk("JUNK", 1, []byte{1, 0}), formatChunk(wavFloat, 2, 32, 96000), chunk("data", 3, make([]byte, 40))))
	f.Fuzz(func(t *testing.T, content []byte) {
		if sound, _ := decodeSound(content); len(sound) > len(content)*48000/minSampleRate {
			t.Fatalf("%d bytes gave %d samples", len(content), len(sound))
		}
	})
}
