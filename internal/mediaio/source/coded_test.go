//go:build unix

package source

import (
	"bytes"
	"image"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

// fillerIVF returns blank frames at so many milliseconds.
func fillerIVF(stamps ...int64) []byte {
	clip := ivf.Header{FourCC: "VP80", Size: image.Pt(16, 16), Ticks: 1000, Seconds: 1}.Append(nil)
	for i, stamp := range stamps {
		clip = ivf.AppendFrame(clip, vp8.AppendFiller(nil, 0, i == 0), stamp)
	}
	return clip
}

func TestIVFKeepsToItsTimestampsWithoutFFmpeg(t *testing.T) {
	t.Setenv("PATH", "")
	path := writeFile(t, "clip.mp4", fillerIVF(7000, 7033, 7500, 7500, 7600))
	synctest.Test(t, func(t *testing.T) {
		video, start := openVideo(t, path, quiet), time.Now()
		for _, want := range []time.Duration{0, 33, 500, 967, 1067, 1167, 1200} {
			if _, captured := readFrame(t, video); captured.Sub(start) != want*time.Millisecond {
				t.Fatalf("the picture for %d ms came at %v", want, captured.Sub(start))
			}
		}
	})
}

func TestCutIVFPlaysItsWholeFramesWithOneWarning(t *testing.T) {
	clip := convert(t, numberedY4M("25:1", 3), "a.ivf", "-c:v", "libvpx")
	t.Setenv("PATH", "")
	var book logtest.Book
	got := decodeFrames(t, writeFile(t, "cut", clip[:len(clip)-1]), 5, book.Logger())
	expectEqual(t, "the frames", [5]int(got), [5]int{0, 1, 0, 1, 0})
	expectWarnings(t, &book, 1)
	_, err := OpenAudio(writeFile(t, "whole", clip), quiet)
	expectError(t, err, "has no sound")
}

func TestOtherCutFilesPlayOrSayWhyNot(t *testing.T) {
	clip := convert(t, numberedY4M("25:1", 20), "a.webm", "-c:v", "libvpx")
	var book logtest.Book
	got := decodeFrames(t, writeFile(t, "cut", clip[:len(clip)-100]), 30, book.Logger())
	if slices.Max(got) < 10 {
		t.Errorf("got only the frames %v", got)
	}
	expectWarnings(t, &book, 1)
	clip = convert(t, numberedY4M("25:1", 20), "a.mp4", "-c:v", "mpeg4")
	_, err := OpenVideo(writeFile(t, "cut", clip[:200]), quiet)
	expectError(t, err, "it is cut short")
}

func TestOtherCodecsInIVFAndOggGoToFFmpeg(t *testing.T) {
	for _, options := range [][]string{
		{"-f", "ivf", "-c:v", "libvpx-vp9"},
		{"-f", "ogg", "-c:v", "libtheora", "-s", "64x48"},
	} {
		path := writeFile(t, "clip", convert(t, numberedY4M("25:1", 3), "clip", options...))
		if got := decodeFrames(t, path, 3, quiet); !slices.Equal(got, []int{0, 1, 2}) {
			t.Errorf("%v gave the frames %v", options, got)
		}
	}
	for _, options := range [][]string{{"-c:a", "libvorbis"}, {"-c:a", "libopus", "-ac", "6"}} {
		path := writeFile(t, "sound", convert(t, monoWAV(8000, sine(500, 8000, 4000)), "a.ogg", options...))
		var peak float32
		decodeFile(t, soundMedium, path, 20, quiet, func(block []float32) { peak = max(peak, slices.Max(block)) })
		if peak < 0.1 {
			t.Errorf("%v has a peak of %v", options, peak)
		}
	}
}

func decodeAll(t *testing.T, content []byte) (sound []float32, end error) {
	t.Helper()
	decoder, err := soundMedium.decode(bytes.NewReader(content))
	check(t, err)
	defer decoder.close()
	for {
		block, err := decoder.next()
		if err != nil {
			return sound, err
		}
		for left := 0; left < len(block); left += channels {
			sound = append(sound, block[left])
		}
	}
}

func TestOggOpusGivesBackWhatWasEncoded(t *testing.T) {
	const length = 70001
	original, longTitle := sine(500, 48000, length), "title="+strings.Repeat("x", 70000)
	for _, options := range [][]string{
		{"-b:a", "64k"},
		{"-af", "pan=stereo|c0=c0|c1=c0", "-b:a", "400k", "-frame_duration", "60", "-metadata", longTitle},
	} {
		file := convert(t, monoWAV(48000, original), "a.opus", options...)
		sound, end := decodeAll(t, slices.Concat(file, file)) // as cat chains them
		expectEqual(t, "the count of samples", len(sound), 2*length)
		expectEqual(t, "the end", end, io.EOF)
		for i := 2000; i < length-2000; i++ {
			if want := float64(original[i]) / (1 << 15); math.Abs(float64(sound[length+i])-want) > 0.1 {
				t.Fatalf("sample %d is %v, want %v", i, sound[length+i], want)
			}
		}
		sound, end = decodeAll(t, file[:len(file)-9])
		if len(sound) < length-2880 {
			t.Errorf("a cut file gave %d samples", len(sound))
		}
		expectEqual(t, "a cut file's end", end, errTruncated)
	}
}

func FuzzIVF(f *testing.F) {
	f.Add(fillerIVF(0, 40, 40, math.MaxInt64))
	f.Fuzz(func(t *testing.T, content []byte) {
		decoder, err := videoMedium.decode(bytes.NewReader(content))
		if err != nil {
			return
		}
		defer decoder.close()
		for picture, err := decoder.next(); err == nil; picture, err = decoder.next() {
			if picture.Rect.Empty() {
				t.Fatal("a picture is empty")
			}
			ticks, _ := decoder.step()
			if step := decoder.rate().duration(ticks); step < time.Millisecond || step > time.Hour {
				t.Fatalf("a picture comes after %v", step)
			}
		}
	})
}

func FuzzOgg(f *testing.F) {
	page := func(flags byte, packet string) []byte {
		header := slices.Concat([]byte("OggS\x00"), []byte{flags, 0xff, 3}, make([]byte, 18))
		return slices.Concat(header, []byte{1, byte(len(packet))}, []byte(packet))
	}
	head := page(2, "OpusHead\x01\x02\x38\x01\x80\xbb\x00\x00\x00\x00\x00")
	f.Add(slices.Concat(head, page(0, "OpusTags"), page(0, "\xf8\xff\xfe"), page(4, "\xf8\xff\xfe")))
	f.Fuzz(func(t *testing.T, content []byte) {
		decoder, err := soundMedium.decode(bytes.NewReader(content))
		if err != nil {
			return
		}
		defer decoder.close()
		for block, err := decoder.next(); err == nil; block, err = decoder.next() {
			if len(block) == 0 || len(block) > 6*codec.PacketSamples {
				t.Fatalf("a block has %d samples", len(block))
			}
			if math.IsNaN(float64(slices.Max(block))) {
				t.Fatalf("got the block %v", block)
			}
		}
	})
}
