package call_test

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	want.NoError(t, err)
	return content
}

func TestAReceiveOnlyCallerRecordsWithoutOverwriting(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p, folder := newPair(t, "delay=10ms"), t.TempDir()
		p.near.Video, p.near.Audio, p.near.Record = []string{call.None}, call.None, filepath.Join(folder, "far.ivf")
		want.NoError(t, os.WriteFile(p.near.Record, []byte("mine"), 0o600))
		near, far := p.run(t, 2*time.Second)
		want.Equal(t, "the old file", string(read(t, p.near.Record)), "mine")
		recorded := read(t, filepath.Join(folder, "far-2.ivf"))
		want.AtLeast(t, "bytes recorded", len(recorded), near.Received.Video[0].BytesReceived*8/10)
		want.Len(t, "videos at the callee", far.Received.Video, 0)
	})
}

func TestTheFirstVideoIsRecordedEvenIfItComesLast(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "delay=10ms", calltest.Y4M(t, 1, calltest.Slide))
		p.near.Video, p.far.Record = append(p.near.Video, call.Filler), filepath.Join(t.TempDir(), "far.ivf")
		_, far := p.run(t, time.Second)
		want.Equal(t, "the recording's width", binary.LittleEndian.Uint16(read(t, p.far.Record)[12:]), 320)
		want.Equal(t, "the first video's width", far.Received.Video[0].FrameWidth, 320)
	})
}

func TestEveryVideoIsRecordedInItsOrder(t *testing.T) {
	needsSpeed(t)
	// Each file has these widths, and filler is 16 wide.
	for name, files := range map[string]map[string]string{
		"far.webm": {"far.webm": "320 16 16"},
		"far.mp4":  {"far.mp4": "320 16 16"},
		"far.ivf":  {"far.ivf": "320", "far.mkv": "16 16"},
		"far.y4m":  {"far.y4m": "320", "far.mkv": "16 16"},
	} {
		folder := t.TempDir()
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, "delay=10ms", calltest.Y4M(t, 1, calltest.Slide))
			p.near.Video, p.far.Record = append(p.near.Video, call.Filler, call.Filler), filepath.Join(folder, name)
			p.near.Bounds.Max = 500 * bitrate.Kbps
			p.run(t, time.Second)
		})
		for file, widths := range files {
			listed, err := exec.Command("ffprobe", "-v", "error", "-select_streams", "v", "-count_frames",
				"-show_entries", "stream=width,nb_read_frames", "-of", "csv=p=0", filepath.Join(folder, file)).CombinedOutput()
			want.NoError(t, err)
			// A video counts if 10 frames or more were decoded.
			found := regexp.MustCompile(`,\d\d\n`).ReplaceAllString(string(listed), " ")
			want.Equal(t, "the videos in "+file+" of "+name, strings.TrimSpace(found), widths)
		}
	}
}

func TestARecordingAsksForKeyFramesToSeekTo(t *testing.T) {
	type recording struct {
		name         string
		noSeekPoints bool
		keyFrames    int
	}
	forEach(t, map[string]recording{
		"by default":         {"far.webm", false, 3},
		"unless told not to": {"far.webm", true, 1},
		"not of sound":       {"far.ogg", false, 1},
	}, func(t *testing.T, c recording) {
		p := oneWay(t, "delay=10ms", call.Filler).silent()
		p.near.Bounds.Max = 300 * bitrate.Kbps
		p.far.Record, p.far.NoSeekPoints = filepath.Join(t.TempDir(), c.name), c.noSeekPoints
		_, far := p.run(t, 22*time.Second)
		want.Equal(t, "key frames in 22 s", far.Received.Video[0].KeyFramesDecoded, c.keyFrames)
	})
}
