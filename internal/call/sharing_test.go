package call_test

import (
	"encoding/binary"
	"image"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

func TestNoFrameIsLateWhenASlideChanges(t *testing.T) {
	needsSpeed(t)
	camera, slides := calltest.Y4M(t, 150, calltest.Camera()), calltest.Y4M(t, 240, func(frame int) *image.YCbCr { return calltest.Slide(frame / 120) })
	for _, mode := range []cc.Mode{cc.ModeAuto, cc.ModeFeedback} {
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, "rate=1M,delay=25ms", camera)
			p.near.Video, p.near.Mode = []string{camera, slides}, mode
			near, far := p.run(t, 10*time.Second)
			for i, got := range far.Received.Video {
				if got.SSRC != near.Sent.Video[i].SSRC || got.FramesLate > 0 || got.FreezeSeconds > 0 || got.FramesDecoded < 270 || got.BucketsReceived < 9 || got.BucketsIgnored > 0 || got.PlayoutDelayP95 > 220 {
					t.Errorf("%s: received %+v", mode, got)
				}
			}
			if kbps, _ := sending(near, 3, 10); kbps < 800 || kbps > 1000 {
				t.Errorf("%s: it sent %d kbit/s", mode, kbps)
			}
		})
	}
}

func TestPriorityDecidesBetweenEqualsAndACallerCanAskForMoreVideos(t *testing.T) {
	needsSpeed(t)
	camera := calltest.Y4M(t, 60, calltest.Camera())
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.near.Video, p.near.ReceiveVideos = []string{call.None}, 2
		p.far.Video, p.far.Priority = []string{camera, camera}, []float64{1, 3}
		p.far.Bounds = cc.Bounds{Min: 50 * bitrate.Kbps, Start: 1400 * bitrate.Kbps, Max: 1400 * bitrate.Kbps}
		near, far := p.run(t, 4*time.Second)
		if last := near.Timeline[len(near.Timeline)-1]; len(last.Receive.TrackBytes) != 2 || far.Sent.Video[1].Share < 0.68 || far.Sent.Video[1].Share > 0.78 {
			t.Errorf("sent %+v, received %+v", far.Sent.Video, last.Receive)
		}
	})
}

func TestTheFirstVideoIsRecordedEvenIfItComesLast(t *testing.T) {
	slide, recording := calltest.Y4M(t, 1, calltest.Slide), filepath.Join(t.TempDir(), "far.ivf")
	synctest.Test(t, func(t *testing.T) {
		p := oneWay(t, "delay=10ms", slide)
		p.near.Video, p.far.Record = []string{slide, call.Filler}, recording
		_, far := p.run(t, time.Second)
		if file, _ := os.ReadFile(recording); len(file) < 32 || binary.LittleEndian.Uint16(file[12:]) != 320 || far.Received.Video[0].FrameWidth != 320 {
			t.Errorf("recorded %.32q of %+v", file, far.Received.Video)
		}
	})
}

func TestTheBucketsAndTheMeasuredLinkSetTheStartAndTheFloorOfPlayout(t *testing.T) {
	delays := func(link string) (video report.ReceivedVideo) {
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, link+",delay=25ms", call.Filler)
			p.near.Video, p.near.Bounds.Max = []string{call.Filler, call.Filler}, 400*bitrate.Kbps
			_, far := p.run(t, 4*time.Second)
			video = far.Received.Video[0]
		})
		return video
	}
	slow, fast := delays("rate=550k"), delays("rate=20M")
	if slow.PlayoutFloor < 140 || slow.PlayoutDelayP95 < 130 || slow.StartupDelay < 40 || fast.PlayoutFloor > 25 || fast.PlayoutDelayP95 > 50 || fast.StartupDelay > slow.StartupDelay/2 {
		t.Errorf("on a slow link %+v, and on a fast one %+v", slow, fast)
	}
}
