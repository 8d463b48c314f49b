package call_test

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestPicturesAreMeasuredAgainstTheirSourceAndEachRateHasItsReason(t *testing.T) {
	needsSpeed(t)
	farVideos := map[string]string{"an echo": call.Echo, "the same source": "pattern"}
	forEach(t, farVideos, func(t *testing.T, farVideo string) {
		p := newPair(t, "send.rate=2M/600k@3s,delay=50ms")
		p.near.Video, p.far.Video, p.far.Bounds.Max = []string{"pattern"}, []string{farVideo}, bitrate.Mbps
		near, far := p.run(t, 5*time.Second)
		sent, there, back := near.Sent.Video[0], far.Received.Video[0], near.Received.Video[0]
		want.AtLeast(t, "dB sent", sent.PSNR, 32)
		want.Between(t, "dB received", there.PSNR, sent.PSNR-2, sent.PSNR+2)
		want.Between(t, "dB that came back", back.PSNR, 30, 50)
		if farVideo == call.Echo {
			want.Under(t, "the echo's dB", back.PSNR, sent.PSNR)
			want.Between(t, "the echo's delay", back.EchoDelayP95, 180, 900)
		} else {
			want.Equal(t, "the echo's delay", back.EchoDelayP95, 0)
		}
		var reasons string
		for _, d := range slices.Concat(near.Decisions, far.Decisions) {
			reasons += d.Direction + ":" + d.Reason + " "
		}
		want.Contains(t, reasons,
			"send:start", "send:peer_limit", "send:undershoot", "send:maximum", "receive:link", "receive:queue")
	})
}

func wantWholeAudio(t *testing.T, audio report.ReceivedAudio, length time.Duration) {
	t.Helper()
	heard := time.Duration(audio.TotalSamplesReceived) * time.Second / 48000
	want.AtLeast(t, "the sound heard", heard, length-150*time.Millisecond)
	want.Equal(t, "samples concealed", audio.ConcealedSamples, 0)
}

func TestAThinLinkHasWholeAudioAndSmallerVideoUntilItRises(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "rate=150k/1M@18s,delay=25ms")
		p.near.Video = []string{"pattern"}
		caller, callee := p.connect(t)
		time.Sleep(7 * time.Second)
		video, audio := during(callee, 10*time.Second)
		wantWholeAudio(t, audio, 10*time.Second)
		want.AtLeast(t, "bytes of sound", audio.BytesReceived, 30_000)
		want.AtLeast(t, "frames", video.FramesDecoded, 120)
		want.AtMost(t, "key frames", video.KeyFramesDecoded, 1)
		want.Equal(t, "seconds frozen", video.FreezeSeconds, 0)
		want.Under(t, "the width", video.FrameWidth, 640)
		want.Equal(t, "what limits it", caller.Report().Sent.Video[0].QualityLimitationReason, "bandwidth")

		time.Sleep(6 * time.Second)
		video, _ = during(callee, time.Second)
		want.AtLeast(t, "frames a second, 5 s after the rise", video.FramesDecoded, 29)
		want.Equal(t, "the width then", video.FrameWidth, 640)
	})
}

func TestVideoPausesWhereOnlyAudioFits(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		_, callee := oneWay(t, "send.rate=1M/60k@3s/1M@25s,delay=25ms", call.Filler).connect(t)
		time.Sleep(10 * time.Second)
		video, audio := during(callee, 14*time.Second)
		wantWholeAudio(t, audio, 14*time.Second)
		want.Equal(t, "frames on 60 kbit/s", video.FramesDecoded, 0)
		time.Sleep(4 * time.Second)
		video, _ = during(callee, time.Second)
		want.AtLeast(t, "frames a second, 3 s after the rise", video.FramesDecoded, 29)
	})
}

func TestSoundAndPictureAreBackWithinTwoSecondsOfAnOutage(t *testing.T) {
	needsSpeed(t)
	forEach(t, map[string]string{
		"both ways": "rate=2M/0@3s/2M@13s",
		"one way":   "send.rate=2M/0@3s/2M@13s,queue=250kB",
		"thin":      "rate=150k/0@3s/150k@13s",
	}, func(t *testing.T, link string) {
		p := oneWay(t, link+",delay=50ms", call.Filler)
		p.far.Audio = "tone" // which holds up the feedback
		caller, callee := p.connect(t)
		time.Sleep(15 * time.Second)
		video, audio := during(callee, time.Second)
		wantWholeAudio(t, audio, time.Second)
		want.AtLeast(t, "frames", video.FramesDecoded, 10)
		want.Equal(t, "seconds frozen", video.FreezeSeconds, 0)
		_, queue := sending(caller.Report(), 15, 16)
		want.AtMost(t, "the queue", queue, 100)
	})
}

func TestACleanLinkAddsUnder80msToThePath(t *testing.T) {
	needsSpeed(t)
	forEach(t, map[string]string{"slow": "500k", "fast": "2M"}, func(t *testing.T, rate string) {
		_, far := oneWay(t, "delay=40ms,rate="+rate, "pattern").run(t, 8*time.Second)
		added := far.Received.Video[0].CaptureDelayP95 - 40
		t.Logf("%v ms, and %v", added, far.Received.Video[0].PlayoutDelayP95)
		want.AtLeast(t, "ms added", added, 30)
		want.Under(t, "ms added", added, 80)
	})
}
