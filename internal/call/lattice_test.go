package call_test

import (
	"log/slog"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/sender"
)

func TestLatticesFreezeAFifthAsLongAsPlainVP8InBursts(t *testing.T) {
	needsSpeed(t)
	camera := calltest.Y4M(t, 150, calltest.Camera())
	receive := func(link string, options sender.LatticeOptions) (video report.ReceivedVideo) {
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, "rate=1.5M,delay=300ms,"+link, camera)
			p.near.Lattice = options
			near, far := p.run(t, 20*time.Second)
			kbps, _ := sending(near, 6, 20)
			video = far.Received.Video[0]
			t.Logf("%s, %+v: %d kbit/s, frozen for %v s, playout p95 %v ms, %v dB, %d concealed", link, options, kbps, video.FreezeSeconds, video.PlayoutDelayP95, video.PSNR, video.FramesConcealed)
			if kbps < 1000 || kbps > 1500 || video.Lattice != options.Shape {
				t.Errorf("%d kbit/s, and %+v", kbps, video)
			}
		})
		return video
	}
	plain, split := receive("blackout=80ms/3s", sender.LatticeOptions{}), receive("blackout=80ms/3s", sender.LatticeOptions{Shape: "2x2"})
	if plain.FreezeSeconds < 1 || split.FreezeSeconds > plain.FreezeSeconds/5 || max(plain.PlayoutDelayP95, split.PlayoutDelayP95) >= 350 || split.FramesConcealed == 0 || split.NACKCount > 0 {
		t.Errorf("plain: %+v\nlattices: %+v", plain, split)
	}
	if long := receive("blackout=300ms/3s", sender.LatticeOptions{Shape: "2x2", Burst: 300 * time.Millisecond}); long.FreezeSeconds > 0.5 {
		t.Errorf("longer segments: %+v", long)
	}
}

func TestThePlannedShiftIsNoQueueAndIsRecorded(t *testing.T) {
	needsSpeed(t)
	camera := calltest.Y4M(t, 60, calltest.Camera())
	for name, c := range map[string]struct {
		options sender.LatticeOptions
		dropped []string
		shift   float64
		wait    bool
	}{
		"2x2":                {sender.LatticeOptions{Shape: "2x2"}, nil, 100, false},
		"with no send times": {sender.LatticeOptions{Shape: "2x1", Segment: 6}, []string{"abs-send-time", "transport-"}, 200, true},
	} {
		recording := filepath.Join(t.TempDir(), "far.webm")
		var video report.ReceivedVideo
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, "rate=1M,delay=25ms", camera)
			p.near.Lattice, p.edit, p.far.Record, p.far.WaitForAllLattices = c.options, without(c.dropped...), recording, c.wait
			near, far := p.run(t, 6*time.Second)
			if kbps, queue := sending(near, 3, 6); kbps < 750 || kbps > 1000 || queue > 40 {
				t.Errorf("%s: %d kbit/s, with %v ms of queue", name, kbps, queue)
			}
			video = far.Received.Video[0]
			if delay := video.PlayoutDelayP95 - c.shift; delay < 30 || delay > 110 || video.FreezeSeconds > 0 || video.PSNR < 30 || video.FrameWidth != 320 || (video.FramesConcealed == 0) != c.wait {
				t.Errorf("%s: %+v", name, video)
			}
		})
		output, err := exec.Command("ffprobe", "-v", "error", "-select_streams", "v", "-count_frames", "-show_entries", "stream=width,nb_read_frames", "-of", "csv=p=0", recording).CombinedOutput()
		frames, _ := strconv.Atoi(strings.TrimSpace(strings.TrimPrefix(string(output), "320,")))
		if err != nil || frames < video.FramesDecoded {
			t.Errorf("%s: the recording has %s: %v", name, output, err)
		}
	}
}

func TestAPeerThatDoesNotKnowLatticesGetsPlainVP8(t *testing.T) {
	camera := calltest.Y4M(t, 2, calltest.Camera())
	synctest.Test(t, func(t *testing.T) {
		var log logtest.Book
		p := oneWay(t, "rate=500k", camera)
		p.near.Lattice.Shape, p.near.Log, p.edit = "2x2", slog.New(slog.NewTextHandler(&log, nil)), without(sender.LatticeURI)
		_, far := p.run(t, time.Second)
		if video := far.Received.Video[0]; video.Lattice != "" || video.FramesDecoded < 20 || video.FrameWidth != 320 || !strings.Contains(log.String(), "gets plain video") {
			t.Errorf("%+v, and the log says %s", video, &log)
		}
	})
}
