package call_test

import (
	"image"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestTwoVideosAndAudioObeyOneEstimate(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=1M,delay=25ms", call.Filler)
		p.near.Video = []string{call.Filler, call.Filler}
		near, far := p.run(t, 10*time.Second)
		kbps, queue := sending(near, 3, 10)
		want.Between(t, "kbit/s", kbps, 800, 1000)
		want.AtMost(t, "the queue", queue, 50)
		videos := far.Received.Video
		want.Len(t, "videos", videos, 2)
		want.Between(t, "their ratio", float64(videos[0].BytesReceived)/float64(videos[1].BytesReceived), 0.9, 1.1)
	})
}

func TestNoFrameIsLateWhenASlideChanges(t *testing.T) {
	needsSpeed(t)
	camera := calltest.Y4M(t, 150, calltest.Camera())
	slides := calltest.Y4M(t, 240, func(frame int) *image.YCbCr { return calltest.Slide(frame / 120) })
	forEach(t, map[string]cc.Mode{"auto": cc.ModeAuto, "feedback": cc.ModeFeedback}, func(t *testing.T, mode cc.Mode) {
		p := oneWay(t, "rate=1M,delay=25ms", camera)
		p.near.Video, p.near.Mode = []string{camera, slides}, mode
		near, far := p.run(t, 10*time.Second)
		want.Len(t, "videos", far.Received.Video, 2)
		for i, video := range far.Received.Video {
			want.Equal(t, "the SSRC", video.SSRC, near.Sent.Video[i].SSRC)
			want.Equal(t, "late frames", video.FramesLate, 0)
			want.Equal(t, "seconds frozen", video.FreezeSeconds, 0)
			want.AtLeast(t, "frames", video.FramesDecoded, 270)
			want.AtLeast(t, "buckets received", video.BucketsReceived, 9)
			want.Equal(t, "buckets ignored", video.BucketsIgnored, 0)
		}
		kbps, _ := sending(near, 3, 10)
		want.Between(t, "kbit/s", kbps, 800, 1000)
	})
}

func TestSeveralVideosOnAFullLinkWaitAboutAsLongAsOne(t *testing.T) {
	needsSpeed(t)
	t.Parallel()
	camera := calltest.Y4M(t, 150, calltest.Camera())
	slides := calltest.Y4M(t, 180, func(frame int) *image.YCbCr { return calltest.Slide(frame / 90) })
	delay := func(videos ...string) (longest float64) {
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, "rate=1M,delay=25ms", camera).silent()
			p.near.Video = videos
			_, far := p.run(t, 8*time.Second)
			for _, video := range far.Received.Video {
				longest = max(longest, video.PlayoutDelayP95)
			}
		})
		t.Logf("%d videos: %v ms", len(videos), longest)
		return longest
	}
	alone := delay(camera)
	want.AtMost(t, "the delay of two cameras", delay(camera, camera), alone+30)
	want.AtMost(t, "the delay beside slides", delay(camera, slides), alone+30)
}

func TestPriorityDecidesBetweenEqualsAndACallerCanAskForMoreVideos(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p, camera := newPair(t, "delay=10ms").silent(), calltest.Y4M(t, 60, calltest.Camera())
		p.near.Video, p.near.ReceiveVideos = []string{call.None}, 2
		p.far.Video, p.far.Priority = []string{camera, camera}, []float64{1, 3}
		p.far.Bounds = cc.Bounds{Min: 50 * bitrate.Kbps, Start: 1400 * bitrate.Kbps, Max: 1400 * bitrate.Kbps}
		near, far := p.run(t, 4*time.Second)
		want.Len(t, "tracks in the timeline", near.Timeline[len(near.Timeline)-1].Receive.TrackBytes, 2)
		want.Between(t, "the second's share", far.Sent.Video[1].Share, 0.68, 0.78)
	})
}

func TestTheBucketsAndTheMeasuredLinkSetTheStartAndTheFloorOfPlayout(t *testing.T) {
	t.Parallel()
	receive := func(link string) (video report.ReceivedVideo) {
		synctest.Test(t, func(t *testing.T) {
			p := oneWay(t, link+",delay=25ms", call.Filler)
			p.near.Video, p.near.Bounds.Max = []string{call.Filler, call.Filler}, 400*bitrate.Kbps
			_, far := p.run(t, 4*time.Second)
			video = far.Received.Video[0]
		})
		return video
	}
	slow, fast := receive("rate=550k"), receive("rate=20M")
	// A frame of each video takes 30 ms together on the slow one.
	want.Between(t, "the floor on a slow link", slow.PlayoutFloor, 30, 50)
	want.AtLeast(t, "the playout delay there", slow.PlayoutDelayP95, slow.PlayoutFloor)
	want.AtLeast(t, "the startup delay there", slow.StartupDelay, 10)
	want.AtMost(t, "the floor on a fast link", fast.PlayoutFloor, 5)
	want.AtMost(t, "the playout delay there", fast.PlayoutDelayP95, 50)
	want.AtMost(t, "the startup delay there", fast.StartupDelay, slow.StartupDelay/2)
}
