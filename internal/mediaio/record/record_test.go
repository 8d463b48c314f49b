package record

import (
	"errors"
	"image"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

var names = []string{"a.webm", "a.ivf", "a.ogg", "a.y4m", "a.wav"}

func TestCheckLeavesNothingAndNamesTheFault(t *testing.T) {
	folder := t.TempDir()
	for _, name := range append([]string{"é: b.WebM", "a.OPUS"}, names...) {
		check(t, Check(filepath.Join(folder, name)))
	}
	for name, cause := range map[string]string{
		"a.mp4": "the name must end in", "webm": "the name must end in", "no/a.wav": "its folder does not exist",
	} {
		path := filepath.Join(folder, name)
		expectError(t, Check(path), path+`": `+cause)
	}
	expectError(t, Check("rtmp://ann:hunter2@host/a.webm"), `"rtmp://ann:xxxxx@host/a.webm": it is a URL`)
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestAFileIsNeverOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kept.webm")
	check(t, os.WriteFile(path, []byte("precious"), 0o600))
	if _, err := Create(path, nil); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create gave %v", err)
	}
	if err := Check(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Check gave %v", err)
	}
	if content, _ := os.ReadFile(path); string(content) != "precious" {
		t.Errorf("the file now holds %q", content)
	}
}

func TestARecordingOfNothingIsRemoved(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		c.WriteFrame(codec.Frame{Codec: vp8.Codec, Data: []byte{1, 0, 0, 0}}, 0) // no key frame has come
		c.WriteFrame(codec.Frame{Codec: vp8.Codec}, 0)
		c.WriteFrame(codec.Frame{Codec: opus.Codec, Data: []byte{0xff}}, 0)
		c.WritePicture(nil, 0)
		c.WriteSamples(nil, 0)
		if err := c.Close(); !errors.Is(err, ErrEmpty) {
			t.Errorf("%s: Close gave %v", name, err)
		}
		if _, err := os.Stat(c.path); err == nil {
			t.Errorf("%s is left", name)
		}
	}
}

// Nothing is held back, so the file before Close is what a kill would leave.
func TestEveryFormatPlaysToItsEndWithoutClose(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		var tracks sync.WaitGroup
		tracks.Go(func() { c.video(large, 0, 2500*ms) })
		tracks.Go(func() { c.audio(0, 2500*ms) })
		tracks.Wait()
		played := c.decodedTimes()
		if len(played) == 0 {
			t.Errorf("%s holds nothing", name)
		}
		for track, times := range played {
			if last := times[len(times)-1]; last < 2400*ms || last > 2500*ms {
				t.Errorf("the %s of %s plays until %v", track, name, last)
			}
		}
	}
}

func TestWildTimesWriteLittle(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		for _, at := range []time.Duration{0, 1000 * time.Hour, -time.Hour, math.MaxInt64 - time.Second} {
			c.video(small, at, at+2*frameInterval)
			c.audio(at, at+2*frameInterval)
		}
		check(t, c.Close())
		if size := len(c.content()); size > 12<<20 {
			t.Errorf("%s has %d bytes", name, size)
		}
	}
}

func TestAFullDiskIsReportedAtOnceAndAtTheEnd(t *testing.T) {
	for _, name := range names {
		full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
		if err != nil {
			t.Skip(err)
		}
		defer full.Close()
		c := newCall(t, name)
		newFormat, err := formatFor(name)
		check(t, err)
		c.format = newFormat(full)
		c.video(small, 0, 300*ms)
		c.audio(0, 300*ms)
		if strings.Count(c.log.String(), "no space left") != 1 {
			t.Errorf("%s logged %q", name, &c.log)
		}
		expectError(t, c.Close(), c.path+`": no space left`)
	}
}

func TestOnlyFormatsOfCodedVideoWantKeyFrames(t *testing.T) {
	want := map[string]time.Duration{"a.webm": 10 * time.Second, "a.ivf": 10 * time.Second}
	for _, name := range names {
		if got := newCall(t, name).KeyFrameInterval(); got != want[name] {
			t.Errorf("%s wants one every %v", name, got)
		}
	}
}

// otherCodec is known to the recorder by its description alone.
func otherCodec(matroskaID, fourCC string) *codec.Codec {
	keyFrameSize := func([]byte) (image.Point, bool) { return large, true }
	video := &codec.Video{KeyFrameSize: keyFrameSize}
	return &codec.Codec{Name: "other", MatroskaID: matroskaID, FourCC: fourCC, Video: video}
}

func TestAFileNamesTheCodecOfItsFrames(t *testing.T) {
	for name, want := range map[string]string{"a.webm": "V_VP9", "a.ivf": "VP90"} {
		c := newCall(t, name)
		c.WriteFrame(codec.Frame{Codec: otherCodec("V_VP9", "VP90"), Data: []byte{1}}, 0)
		if !strings.Contains(string(c.content()), want) {
			t.Errorf("%s does not say %s", name, want)
		}
	}
}

func TestACodecThatDoesNotFitIsNamedOnce(t *testing.T) {
	for want, other := range map[string]*codec.Codec{
		"cannot hold other": otherCodec("", ""), "changed from VP8 to other": otherCodec("V_VP9", "VP90"),
	} {
		c := newCall(t, "a.webm")
		c.video(small, 0, 100*ms)
		for range 2 {
			c.WriteFrame(codec.Frame{Codec: other, Data: []byte{1}}, 100*ms)
		}
		if strings.Count(c.log.String(), want) != 1 {
			t.Errorf("logged %q, want %q", &c.log, want)
		}
		check(t, c.Close())
	}
}
