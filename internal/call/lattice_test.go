package call_test

import (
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
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

// throughBursts returns what arrives of a clip on a long path that goes black for a time every 3 s.
func throughBursts(t *testing.T, clip, burst string, options sender.LatticeOptions) (video report.ReceivedVideo) {
	synctest.Test(t, func(t *testing.T) {
		p := oneWay(t, "rate=1.5M,delay=300ms,blackout="+burst+"/3s", clip)
		p.near.Lattice = options
		near, far := p.run(t, 20*time.Second)
		kbps, _ := sending(near, 6, 20)
		video = far.Received.Video[0]
		t.Logf("%s, %+v: %d kbit/s, frozen for %v s, playout p95 %v ms, %v dB, %d concealed",
			burst, options, kbps, video.FreezeSeconds, video.PlayoutDelayP95, video.PSNR, video.FramesConcealed)
		want.Between(t, "kbit/s", kbps, 1000, 1500)
		want.Equal(t, "the shape", video.Lattice, options.Shape)
	})
	return video
}

func TestLatticesFreezeAFifthAsLongAsPlainVP8InBursts(t *testing.T) {
	needsSpeed(t)
	t.Parallel()
	camera := calltest.Y4M(t, 150, calltest.Camera())
	plain := throughBursts(t, camera, "80ms", sender.LatticeOptions{})
	want.AtLeast(t, "seconds frozen with plain VP8", plain.FreezeSeconds, 1)
	want.Under(t, "its playout delay", plain.PlayoutDelayP95, 350)
	split := throughBursts(t, camera, "80ms", sender.LatticeOptions{Shape: "2x2"})
	want.AtMost(t, "seconds frozen with lattices", split.FreezeSeconds, plain.FreezeSeconds/5)
	want.Under(t, "their playout delay", split.PlayoutDelayP95, 350)
	want.AtLeast(t, "frames concealed", split.FramesConcealed, 1)
	want.Equal(t, "NACKs", split.NACKCount, 0)
}

func TestLongerSegmentsRideOutLongerBursts(t *testing.T) {
	needsSpeed(t)
	t.Parallel()
	options := sender.LatticeOptions{Shape: "2x2", Burst: 300 * time.Millisecond}
	video := throughBursts(t, calltest.Y4M(t, 150, calltest.Camera()), "300ms", options)
	want.AtMost(t, "seconds frozen", video.FreezeSeconds, 0.5)
}

func TestEachIndependentSegmentBeginsWithAKeyFrame(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=1.5M,delay=5ms", calltest.Y4M(t, 60, calltest.Camera())).silent()
		p.near.Lattice = sender.LatticeOptions{Shape: "2x2", Segment: 3, Independent: true}
		_, far := p.run(t, 2*time.Second)
		video := far.Received.Video[0]
		want.Between(t, "frames for each key frame", float64(video.FramesDecoded)/float64(video.KeyFramesDecoded), 2.7, 3.1)
		want.AtLeast(t, "dB", video.PSNR, 28)
	})
}

func TestAutoTurnsLatticesOnWhileBurstsRecur(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=1M,delay=300ms,blackout=100ms/1500ms", calltest.Y4M(t, 60, calltest.Camera()))
		p.near.Lattice.Shape = "auto"
		caller, callee := p.connect(t)
		time.Sleep(1500 * time.Millisecond)
		want.Equal(t, "the shape before any burst", caller.Report().Sent.Video[0].Lattice, "")
		time.Sleep(5 * time.Second)
		video, _ := during(callee, 4*time.Second)
		want.Equal(t, "the shape after some", video.Lattice, "2x2")
		// Each burst froze plain video for 0.7 s. The controller may still skip some frames once.
		want.Under(t, "seconds frozen in the next three", video.FreezeSeconds, 0.5)
	})
}

func TestThePlannedShiftIsNoQueueAndIsRecorded(t *testing.T) {
	needsSpeed(t)
	camera := calltest.Y4M(t, 60, calltest.Camera())
	type plan struct {
		options sender.LatticeOptions
		edit    edit
		shift   float64
		wait    bool
	}
	forEach(t, map[string]plan{
		"2x2": {sender.LatticeOptions{Shape: "2x2"}, without(), 100, false},
		"no send times": {
			sender.LatticeOptions{Shape: "2x1", Segment: 6}, without("abs-send-time", "transport-"), 200, true,
		},
	}, func(t *testing.T, c plan) {
		p := oneWay(t, "rate=1M,delay=25ms", camera)
		p.near.Lattice, p.editOffer = c.options, c.edit
		p.far.Record, p.far.WaitForAllLattices = filepath.Join(t.TempDir(), "far.webm"), c.wait
		near, far := p.run(t, 6*time.Second)
		kbps, queue := sending(near, 3, 6)
		want.Between(t, "kbit/s", kbps, 750, 1000)
		want.AtMost(t, "the queue", queue, 40)
		video := far.Received.Video[0]
		want.Between(t, "the playout delay beyond the shift", video.PlayoutDelayP95-c.shift, 30, 110)
		want.Equal(t, "seconds frozen", video.FreezeSeconds, 0)
		want.AtLeast(t, "dB", video.PSNR, 30)
		want.Equal(t, "the width", video.FrameWidth, 320)
		want.Equal(t, "every frame was whole", video.FramesConcealed == 0, c.wait)

		output, err := exec.Command("ffprobe", "-v", "error", "-select_streams", "v", "-count_frames",
			"-show_entries", "stream=width,nb_read_frames", "-of", "csv=p=0", p.far.Record).CombinedOutput()
		want.NoError(t, err)
		frames, err := strconv.Atoi(strings.TrimSpace(strings.TrimPrefix(string(output), "320,")))
		want.NoError(t, err)
		want.AtLeast(t, "frames recorded", frames, video.FramesDecoded)
	})
}

func TestAPeerThatDoesNotKnowLatticesGetsPlainVP8(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := oneWay(t, "rate=500k", calltest.Y4M(t, 2, calltest.Camera()))
		p.near.Lattice.Shape, p.near.Log, p.editOffer = "2x2", log.Logger(), without(sender.LatticeURI)
		_, far := p.run(t, time.Second)
		video := far.Received.Video[0]
		want.Equal(t, "the shape", video.Lattice, "")
		want.AtLeast(t, "frames", video.FramesDecoded, 20)
		want.Equal(t, "the width", video.FrameWidth, 320)
		want.Contains(t, log.String(), "gets plain video")
	})
}
