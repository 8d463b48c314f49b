package record

import (
	"bytes"
	"image"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestIVFStatesItsDurationEvenIfKilled(t *testing.T) {
	c := newCall(t, "call.ivf")
	c.video(small, 7*time.Second, 9*time.Second)
	got := run(t, "ffprobe", "-show_entries", "format=start_time,duration", "-of", "csv=p=0", c.path)
	if string(got) != "0.000000,2.000000\n" {
		t.Errorf("its start and duration are %s", got)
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
	const turned = "64,48 48,64 64,48"
	for name, want := range map[string]string{"a.webm": turned, "a.ivf": turned, "a.y4m": "64,48"} {
		c := newCall(t, name)
		for i, size := range []image.Point{large, upright, large} {
			c.video(size, time.Duration(i)*300*ms, time.Duration(i+1)*300*ms)
		}
		check(t, c.Close())
		probed := run(t, "ffprobe", "-show_entries", "frame=width,height", "-of", "csv=p=0", c.path)
		sizes := strings.Fields(string(probed))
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
	row := slices.Concat(bar, bytes.Repeat([]byte{200}, 36), bar)
	if !bytes.Equal(second[:64*48], bytes.Repeat(row, 48)) {
		t.Errorf("the first row is %v", second[:64])
	}
	if chroma := second[64*48]; chroma != 128 {
		t.Errorf("the bars have a chroma of %d", chroma)
	}
}

func TestY4MTakesAnySizeAfterAnyOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 70)
		first := image.Pt(side.Draw(t, "w"), side.Draw(t, "h"))
		second := image.Pt(side.Draw(t, "w2"), side.Draw(t, "h2"))
		file := y4mFile{file: discard{}}
		_ = file.writePicture(flatPicture(first, 100), 0)
		size := len(file.frame)
		_ = file.writePicture(flatPicture(second, 200), y4mInterval)
		if len(file.frame) != size {
			t.Errorf("a frame of %d bytes is followed by one of %d", size, len(file.frame))
		}
		if !bytes.Contains(file.frame, []byte{200}) {
			t.Error("the second picture does not show")
		}
	})
}

func TestY4MFillsAShorterGapWithLargerPictures(t *testing.T) {
	file := y4mFile{file: discard{}}
	picture := flatPicture(image.Pt(1920, 1080), 100)
	check(t, file.writePicture(picture, 0))
	check(t, file.writePicture(picture, time.Hour))
	if filled := (file.frames - 2) * int64(len(file.frame)); filled < maxGapBytes/2 || filled > maxGapBytes {
		t.Errorf("the gap took %d bytes", filled)
	}
}
