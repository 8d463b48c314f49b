package view

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func grey(level byte, width, height int) plane {
	return plane{bytes.Repeat([]byte{level}, width*height), width, height}
}

func TestAStampReadsBack(t *testing.T) {
	for _, number := range []int{0, 1, 1365, MaxFrames - 1} {
		p := grey(100, 320, 240)
		p.stamp(number)
		want.Equal(t, "the number", p.number(), number)
	}
}

func TestPSNROfAKnownErrorAtAnotherSize(t *testing.T) {
	want.Between(t, "PSNR", psnr(grey(100, 320, 240), grey(110, 160, 120)), 28.12, 28.14)
}

func TestASecondOfMissingPicturesIsFrozenAndOld(t *testing.T) {
	run := Run{LengthMS: 13_000, DelayMS: 50}
	for n := range 400 {
		run.Captured = append(run.Captured, Sighting{atMS: float64(n) * 40, number: n})
		if n < 200 || n >= 224 {
			run.Shown = append(run.Shown, Sighting{atMS: float64(n)*40 + 150, number: n})
		}
	}
	s, err := run.Judge()
	want.NoError(t, err)
	want.Equal(t, "the score", s, Score{
		AgeP50: 120, AgeP95: 595, LivePercent: 91.5, Frozen: 1, FPS: 22.6, FirstPicture: 100,
	})
}

func TestAPictureShownAgainIsNoNewOne(t *testing.T) {
	run := Run{LengthMS: 5000, Captured: []Sighting{{atMS: 2900, number: 7}}}
	for ms := 3000.0; ms < 5000; ms += 40 {
		run.Shown = append(run.Shown, Sighting{atMS: ms, number: 7})
	}
	run.Shown[10].number = 99
	s, err := run.Judge()
	want.NoError(t, err)
	want.Equal(t, "frozen", s.Frozen, 2)
	want.Equal(t, "unreadable", s.Unreadable, 1)
}

// cable takes a camera's pictures to a screen, with a delay that is shorter than a frame.
type cable struct {
	screen io.WriteCloser
	left   int
}

func (c *cable) Write(data []byte) (int, error) {
	if pixels, isFrame := bytes.CutPrefix(data, []byte(frameHeader)); isFrame {
		time.Sleep(20 * time.Millisecond)
		fmt.Fprintf(c.screen, "P5\n#\n64 96\n255\n%s", pixels)
	}
	c.left--
	if c.left == 0 {
		c.screen.Close()
		return 0, io.EOF
	}
	return len(data), nil
}

func TestACameraOnAScreenScoresItsCable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		frame := frameHeader + strings.Repeat("x", 64*96)
		clip, err := ParseClip([]byte("YUV4MPEG2 W64 H64 F30:1\n" + strings.Repeat(frame, 50)))
		want.NoError(t, err)
		clip.Stamp()
		var captured, shown bytes.Buffer
		run := Run{Clip: clip, BeganMS: nowMS(), LengthMS: 5000}
		in, out := io.Pipe()
		go func() { _ = Camera(clip, &cable{screen: out, left: 6 * FrameRate}, &captured) }()
		want.NoError(t, Screen(in, &shown))

		shown.Truncate(shown.Len() - 3)
		run.Captured, run.Shown = ReadLog(&captured), ReadLog(&shown)
		s, err := run.Judge()
		want.NoError(t, err)
		want.Between(t, "age p50, which is the cable's and half a frame", s.AgeP50, 34, 39)
		want.Equal(t, "pictures a second", s.FPS, FrameRate)
		want.Equal(t, "PSNR", s.PSNR, maxPSNR)
	})
}

func TestBadClipsAreRefused(t *testing.T) {
	for text, fault := range map[string]string{
		"": "Y4M", "RIFF": "Y4M", "YUV4MPEG2 W-64 H64\n": "Y4M", "YUV4MPEG2 W65 H64\n": "even",
		"YUV4MPEG2 W64 H64\nFRAME\n": "1 to 4096",
	} {
		_, err := ParseClip([]byte(text))
		want.Error(t, err, fault)
	}
}

func TestSoundsFiguresComeFromABrowsersStatistics(t *testing.T) {
	var s Score
	s.AddSound([]byte(`[{"type": "inbound-rtp", "kind": "audio", "jitterBufferDelay": 90,
		"jitterBufferEmittedCount": 1000, "concealedSamples": 25, "totalSamplesReceived": 1000},
		{"type": "inbound-rtp", "kind": "video", "jitterBufferDelay": 1, "jitterBufferEmittedCount": 1}]`))
	want.Equal(t, "the score", s, Score{SoundWait: 90, Concealed: 2.5})
}
