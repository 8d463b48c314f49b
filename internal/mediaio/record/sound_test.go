package record

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/g711"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/mediaio/ogg"
	"github.com/vtpeer/vtpeer/internal/testutil/soundtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// decodedSound returns what ffmpeg plays of the recording.
func (c *call) decodedSound() []int16 {
	raw := run(c.t, "ffmpeg", "-i", c.path, "-ac", "1", "-ar", "48000", "-f", "s16le", "-")
	samples := make([]int16, len(raw)/sampleBytes)
	_, err := binary.Decode(raw, binary.LittleEndian, samples)
	check(c.t, err)
	return samples
}

// loudness draws each 100 ms of the recording as # for sound or . for silence.
func (c *call) loudness() (drawing string) {
	const span = codec.SampleRate / 10
	samples := c.decodedSound()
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
	for _, name := range []string{"call.wav", "call.opus", "call.webm", "call.mp4"} {
		c := newCall(t, name)
		c.audio(7000*ms, 7300*ms)
		c.audio(7800*ms, 8000*ms)
		check(t, c.Close())
		if got := c.loudness(); got != "###.....##" {
			t.Errorf("%s sounds like %s", name, got)
		}
	}
}

// tones gives the recorder a time of sound in a codec, with a tone in each channel.
func (c *call) tones(in *codec.Codec, from, to time.Duration, hertz ...float64) {
	content := codec.AudioContent{Layout: codec.Layout(len(hertz) - 1), Music: true}
	encoder := in.Audio.NewEncoder(content)
	defer encoder.Close()
	samples := soundtest.Tones(codec.PacketDuration, hertz...)
	for at := from; at < to; at += codec.PacketDuration {
		packet, err := encoder.Encode(samples, codec.AudioRequest{Rate: 128 * bitrate.Kbps})
		check(c.t, err)
		c.WriteFrame(in.Frame(packet), at)
		c.WriteSamples(codec.Stereo.Append(nil, samples, content.Layout), at)
	}
}

func TestEveryFormatOfSoundKeepsLeftAndRight(t *testing.T) {
	skipIfShort(t)
	for _, name := range []string{"a.wav", "a.ogg", "a.webm", "a.mp4"} {
		c := newCall(t, name)
		c.tones(opus.Codec, 0, 400*ms, 400, 1000)
		check(t, c.Close())
		sound := soundtest.Samples(run(t, "ffmpeg", "-i", c.path, "-f", "s16le", "-"))
		want.Equal(t, name+": the length", codec.Stereo.Length(sound), 400*ms)
		want.AtLeast(t, name+": dB between the channels", soundtest.Separation(sound, 400, 1000), 30)
	}
}

func TestG711IsStoredAsItCameWithItsGapsFilled(t *testing.T) {
	skipIfShort(t)
	for _, name := range []string{"a.mkv", "a.mp4"} {
		for _, law := range []*codec.Codec{g711.PCMU, g711.PCMA} {
			c := newCall(t, name)
			c.tones(law, 0, 300*ms, 400)
			c.tones(law, 700*ms, time.Second, 400)
			check(t, c.Close())
			sound := c.decodedSound()
			want.Equal(t, name+": the length", codec.Mono.Length(sound), time.Second)
			want.Between(t, name+": the level", soundtest.Level(sound, 400)/soundtest.Amplitude, 0.55, 0.62)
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
		c.WriteSamples(slices.Repeat([]int16{-1}, 2*777), at)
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
	if declared := int(binary.LittleEndian.Uint32(content[40:])); declared != want {
		t.Errorf("the file declares %d bytes of data, want %d", declared, want)
	}
	if len(content) != 44+want {
		t.Errorf("the file has %d bytes", len(content))
	}
}

func TestCodedSoundPlaysFromItsFirstSampleToItsLast(t *testing.T) {
	for _, name := range []string{"call.ogg", "call.webm"} {
		c := newCall(t, name)
		var decoder opus.Decoder
		defer decoder.Close()
		var sent []int16
		for _, length := range []int{960, 2880, 960, 1920} {
			sweep := make([]int16, length)
			for i := range sweep {
				sweep[i] = int16(10000 * math.Sin(math.Pow(float64(len(sent)+i), 1.5)/1000))
			}
			packet, err := c.opus.Encode(sweep, codec.AudioRequest{Rate: 128 * bitrate.Kbps})
			check(t, err)
			c.WriteFrame(codec.Frame{Codec: opus.Codec, Data: packet}, durationOf(int64(len(sent))))
			decoded, err := decoder.Decode(packet)
			check(t, err)
			sent = append(sent, decoded...)
		}
		check(t, c.Close())
		isNear := func(a, b int16) bool { return math.Abs(float64(a)-float64(b)) < 50 }
		if got := c.decodedSound(); !slices.EqualFunc(got, sent, isNear) {
			t.Errorf("%s plays %d samples that are not the %d sent", name, len(got), len(sent))
		}
	}
}

func TestOggPagesCountTheSamplesAndMarkBothEnds(t *testing.T) {
	c := newCall(t, "call.ogg")
	c.audio(500*ms, 520*ms)
	c.audio(540*ms, 560*ms)
	check(t, c.Close())
	type page struct {
		first, last bool
		granule     int64
	}
	var got []page
	reader := ogg.NewReader(bufio.NewReader(bytes.NewReader(c.content())))
	for _, err := reader.Next(); err == nil; _, err = reader.Next() {
		got = append(got, page{reader.Page().First, reader.Page().Last, reader.Page().Granule})
	}
	want := []page{{first: true}, {}, {granule: 960}, {granule: 1920}, {last: true, granule: 2880}}
	if !slices.Equal(got, want) {
		t.Errorf("got the pages %v", got)
	}
}

func FuzzOpusDuration(f *testing.F) {
	for config := range byte(32) {
		f.Add([]byte{config << 3})
		f.Add([]byte{config<<3 | 1})
		f.Add([]byte{config<<3 | 3, 3})
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		var decoder opus.Decoder
		defer decoder.Close()
		got := opus.Duration(packet)
		samples, err := decoder.Decode(packet)
		if err == nil && got != time.Duration(len(samples))*time.Second/codec.SampleRate {
			t.Errorf("%x lasts %v, but libopus gives %d samples", packet, got, len(samples))
		}
	})
}
