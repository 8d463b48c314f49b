package record

import (
	"bytes"
	"image"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec"
)

func TestWebMKeepsTheTimesOfWhicheverTracksCome(t *testing.T) {
	const end = 42 * time.Second
	for name, starts := range map[string]struct{ video, audio time.Duration }{
		"video alone": {40 * time.Second, end},
		"audio alone": {end, 40 * time.Second},
		"late video":  {41300 * ms, 40 * time.Second},
		"late audio":  {0, 41300 * ms},
	} {
		c := newCall(t, "call.webm")
		for at := time.Duration(0); at < end; at += frameInterval {
			c.video(small, max(at, starts.video), at+frameInterval)
			c.audio(max(at, starts.audio), at+frameInterval)
		}
		check(t, c.Close())
		got := c.decodedTimes()
		if !slices.Equal(got["video"], steps(starts.video, end, frameInterval)) ||
			!slices.Equal(got["audio"], steps(starts.audio, end, codec.PacketDuration)) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestWebMHasADurationAndCanBeSought(t *testing.T) {
	c := newCall(t, "call.webm")
	for second, size := range []image.Point{large, small, large} {
		from := time.Duration(second) * time.Second
		c.video(size, from, from+time.Second)
		c.audio(from, from+time.Second)
	}
	check(t, c.Close())
	got := run(t, "ffprobe", "-show_entries", "stream=codec_name,width:format=duration", "-of", "csv=p=0", c.path)
	if want := []string{"vp8,64", "opus", "3.000000"}; !slices.Equal(strings.Fields(string(got)), want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := c.decodedTimes("-read_intervals", "2.5")["video"]; !slices.Equal(got, steps(2*time.Second, 3*time.Second, frameInterval)) {
		t.Errorf("after seeking, got %v", got)
	}
}

func TestCodedVideoSurvivesAGapAndANewSize(t *testing.T) {
	for _, name := range []string{"call.webm", "call.ivf"} {
		c := newCall(t, name)
		c.video(large, 0, 300*ms)
		c.video(small, time.Minute, time.Minute+200*ms)
		check(t, c.Close())
		want := []time.Duration{0, 100 * ms, 200 * ms, time.Minute, time.Minute + 100*ms}
		if got := c.decodedTimes()["video"]; !slices.Equal(got, want) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestY4MHasAConstantRateAndSize(t *testing.T) {
	c := newCall(t, "call.y4m")
	for i, at := range []time.Duration{5000, 5050, 5052, 5070, 5200, 5233} {
		c.WritePicture(flatPicture([]image.Point{small, small.Mul(2)}[i%2], byte(100+i)), at*ms)
	}
	check(t, c.Close())
	var got []byte
	for frame := range slices.Chunk(run(t, "ffmpeg", "-i", c.path, "-f", "rawvideo", "-"), 33*17+2*17*9) {
		if luma := frame[:33*17]; slices.Min(luma) != slices.Max(luma) {
			t.Errorf("frame %d is not flat", len(got))
		}
		got = append(got, frame[0])
	}
	if want := []byte{100, 101, 102, 103, 103, 103, 104, 105}; !bytes.Equal(got, want) {
		t.Errorf("got the pictures %v, want %v", got, want)
	}
}

func TestEveryVideoFormatSurvivesATurnOfThePhone(t *testing.T) {
	upright := image.Pt(large.Y, large.X)
	for name, want := range map[string]string{"a.webm": "64,48 48,64 64,48", "a.ivf": "64,48 48,64 64,48", "a.y4m": "64,48"} {
		c := newCall(t, name)
		for i, size := range []image.Point{large, upright, large} {
			c.video(size, time.Duration(i)*300*ms, time.Duration(i+1)*300*ms)
		}
		check(t, c.Close())
		sizes := strings.Fields(string(run(t, "ffprobe", "-show_entries", "frame=width,height", "-of", "csv=p=0", c.path)))
		if got := strings.Join(slices.Compact(sizes), " "); got != want {
			t.Errorf("%s has the sizes %s", name, got)
		}
	}
}

func TestY4MPutsBarsBesideAPictureOfAnotherShape(t *testing.T) {
	c := newCall(t, "call.y4m")
	c.WritePicture(flatPicture(large, 100), 0)
	c.WritePicture(flatPicture(image.Pt(24, 32), 200), 33*ms)
	check(t, c.Close())
	second := run(t, "ffmpeg", "-i", c.path, "-f", "rawvideo", "-")[64*48*3/2:]
	bar := bytes.Repeat([]byte{16}, 14)
	if want := slices.Concat(bar, bytes.Repeat([]byte{200}, 36), bar); !bytes.Equal(second[:64*48], bytes.Repeat(want, 48)) || second[64*48] != 128 {
		t.Errorf("the first row is %v", second[:64])
	}
}

func TestY4MTakesAnySizeAfterAnyOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 70)
		first, second := image.Pt(side.Draw(t, "w"), side.Draw(t, "h")), image.Pt(side.Draw(t, "w2"), side.Draw(t, "h2"))
		file := y4mFile{file: output{Writer: io.Discard}}
		_ = file.writePicture(flatPicture(first, 100), 0)
		size := len(file.frame)
		if _ = file.writePicture(flatPicture(second, 200), y4mInterval); len(file.frame) != size || !bytes.Contains(file.frame, []byte{200}) {
			t.Errorf("a frame of %d bytes is followed by %v", size, file.frame)
		}
	})
}

func TestY4MFillsAShorterGapWithLargerPictures(t *testing.T) {
	file := y4mFile{file: output{Writer: io.Discard}}
	picture := flatPicture(image.Pt(1920, 1080), 100)
	check(t, file.writePicture(picture, 0))
	check(t, file.writePicture(picture, time.Hour))
	if filled := (file.frames - 2) * int64(len(file.frame)); filled < maxGapBytes/2 || filled > maxGapBytes {
		t.Errorf("the gap took %d bytes", filled)
	}
}
