package record

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// loudness draws each 100 ms of the recording as # for sound or . for silence.
func (c *call) loudness() (drawing string) {
	const span = codec.SampleRate / 10
	raw := run(c.t, "ffmpeg", "-i", c.path, "-ac", "1", "-f", "s16le", "-")
	samples := make([]int16, len(raw)/sampleBytes)
	_, err := binary.Decode(raw, binary.LittleEndian, samples)
	check(c.t, err)
	for ; len(samples) >= span/5; samples = samples[min(span, len(samples)):] {
		if slices.Max(samples[span/10:span/5]) > 3000 {
			drawing += "#"
		} else {
			drawing += "."
		}
	}
	return drawing
}

func TestGapsInSoundBecomeSilence(t *testing.T) {
	for _, name := range []string{"call.wav", "call.opus", "call.webm"} {
		c := newCall(t, name)
		c.audio(7000*ms, 7300*ms)
		c.audio(7800*ms, 8000*ms)
		check(t, c.Close())
		if got := c.loudness(); got != "###.....##" {
			t.Errorf("%s sounds like %s", name, got)
		}
	}
}

func TestPausedSoundKeepsUpWithTheVideoInWebM(t *testing.T) {
	c := newCall(t, "call.webm")
	c.audio(0, 100*ms)
	c.video(small, 0, 70*time.Second)
	c.audio(70*time.Second, 70100*ms)
	check(t, c.Close())
	if got := c.decodedTimes()["audio"]; !slices.Equal(got, steps(0, 70100*ms, codec.PacketDuration)) {
		t.Errorf("there are %d packets, until %v", len(got), got[len(got)-1])
	}
}

func TestWAVPutsNoSilenceIntoShortenedSound(t *testing.T) {
	c := newCall(t, "call.wav")
	for at := time.Duration(0); at < time.Second; at += codec.PacketDuration {
		c.WriteSamples(slices.Repeat([]int16{-1}, 777), at)
	}
	if sound := c.content()[44:]; len(sound) != 50*777*sampleBytes {
		t.Errorf("there are %d samples", len(sound)/sampleBytes)
	}
}

func TestWAVIgnoresJitterAndEndsWithItsTrueSize(t *testing.T) {
	c := newCall(t, "call.wav")
	for _, at := range []time.Duration{0, 26, 35, 69, 80} {
		c.audio(at*ms, at*ms+1)
	}
	check(t, c.Close())
	content, want := c.content(), 5*codec.PacketSamples*sampleBytes
	if declared := int(binary.LittleEndian.Uint32(content[40:])); declared != want || len(content) != 44+want {
		t.Errorf("the file has %d bytes and declares %d of data, want %d", len(content), declared, want)
	}
}

func FuzzOpusDuration(f *testing.F) {
	for config := range byte(32) {
		f.Add([]byte{config << 3})
		f.Add([]byte{config<<3 | 1})
		f.Add([]byte{config<<3 | 3, 3})
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		var decoder codec.OpusDecoder
		defer decoder.Close()
		got := codec.OpusDuration(packet)
		if samples, err := decoder.Decode(packet); err == nil && got != time.Duration(len(samples))*time.Second/codec.SampleRate {
			t.Errorf("%x lasts %v, but libopus gives %d samples", packet, got, len(samples))
		}
	})
}
