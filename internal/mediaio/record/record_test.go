package record

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

var names = []string{"a.webm", "a.ivf", "a.ogg", "a.y4m", "a.wav"}

func TestCheckLeavesNothingAndNamesTheFault(t *testing.T) {
	folder := t.TempDir()
	for _, name := range append([]string{"é: b.WebM", "a.OPUS"}, names...) {
		check(t, Check(filepath.Join(folder, name)))
	}
	for name, cause := range map[string]string{"a.mp4": "must end in .webm", "webm": "must end in", "no/a.wav": "folder does not exist"} {
		path := filepath.Join(folder, name)
		if err := Check(path); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s gave %v", name, err)
		}
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestAFileIsNeverOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kept.webm")
	check(t, os.WriteFile(path, []byte("precious"), 0o600))
	if _, err := Create(path, nil); !errors.Is(err, fs.ErrExist) || !errors.Is(Check(path), fs.ErrExist) {
		t.Errorf("got %v", err)
	}
	if content, _ := os.ReadFile(path); string(content) != "precious" {
		t.Errorf("the file now holds %q", content)
	}
}

func TestARecordingOfNothingIsRemoved(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		c.WriteVP8([]byte{1, 0, 0, 0}, 0) // no key frame has come
		c.WriteVP8(nil, 0)
		c.WriteOpus([]byte{0xff}, 0)
		c.WritePicture(nil, 0)
		c.WriteSamples(nil, 0)
		err := c.Close()
		if _, statErr := os.Stat(c.path); !errors.Is(err, ErrEmpty) || statErr == nil {
			t.Errorf("%s: Close gave %v, and Stat %v", name, err, statErr)
		}
	}
}

// Nothing is buffered, so the file before Close is what a kill would leave.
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
		c.format = newFormat(output{full, full, full})
		c.video(small, 0, 300*ms)
		c.audio(0, 300*ms)
		if strings.Count(c.log.String(), "no space left") != 1 {
			t.Errorf("%s logged %q", name, &c.log)
		}
		if err := c.Close(); err == nil || !strings.Contains(err.Error(), c.path+`": no space left`) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
