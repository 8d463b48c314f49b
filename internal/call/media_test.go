package call_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
)

// oneWay is a pair in which only the caller sends video.
func oneWay(t *testing.T, link, video string) *pair {
	p := newPair(t, link)
	p.near.Video, p.far.Video = []string{video}, []string{call.None}
	return p
}

func TestRandomLossFreezesUnderAHundredthOfTheCall(t *testing.T) {
	needsSpeed(t)
	for link, wantFEC := range map[string]bool{"loss=5%,delay=50ms": false, "loss=2%,delay=200ms": true} {
		t.Run(link, func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				near, far := oneWay(t, "rate=2M,"+link, call.Filler).run(t, 150*time.Second)
				sent, video := near.Sent.Video[0], far.Received.Video[0]
				t.Logf("frozen for %.2f s, playout p95 %v ms", video.FreezeSeconds, video.PlayoutDelayP95)
				if video.FreezeSeconds >= 1.5 || video.PlayoutDelayP95 >= 350 || video.FramesPerSecond < 29.5 {
					t.Errorf("video: %+v", video)
				}
				if usedFEC := sent.FECPacketsSent > sent.PacketsSent/20; usedFEC != wantFEC || wantFEC && video.FECPacketsRecovered < 100 {
					t.Errorf("sent %+v, received %+v", sent, video)
				}
				if kbps, queue := sending(near, 10, 150); kbps < 1400 || kbps > 2000 || queue > 100 {
					t.Errorf("with its repairs it sent %d kbit/s, with up to %v ms of queue", kbps, queue)
				}
			})
		})
	}
}

func TestFECStopsOnACleanPathAndNeedsAPeerThatAgrees(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		caller, _ := oneWay(t, "rate=2M,delay=200ms", call.Filler).connect(t)
		time.Sleep(8 * time.Second)
		early := caller.Report().Sent.Video[0].FECPacketsSent
		time.Sleep(4 * time.Second)
		if late := caller.Report().Sent.Video[0].FECPacketsSent; early == 0 || late != early {
			t.Errorf("%d parities after 8 s, and %d after 12 s", early, late)
		}
	})
	synctest.Test(t, func(t *testing.T) {
		p := oneWay(t, "rate=1M,delay=200ms,send.loss=2%", call.Filler)
		p.edit = func(offer string) string {
			return strings.ReplaceAll(without(":116 ", ":117 ", ":118 ")(offer), " 116 117 118", "")
		}
		near, far := p.run(t, 6*time.Second)
		if near.Sent.Video[0].FECPacketsSent > 0 || far.Received.Video[0].FramesDecoded < 130 {
			t.Errorf("sent %+v, received %+v", near.Sent.Video[0], far.Received.Video[0])
		}
	})
}

func TestPicturesAreMeasuredAgainstTheirSourceAndEachRateHasItsReason(t *testing.T) {
	needsSpeed(t)
	for _, farVideo := range []string{call.Echo, "pattern"} {
		synctest.Test(t, func(t *testing.T) {
			p := newPair(t, "send.rate=2M/600k@3s,delay=50ms")
			p.near.Video, p.far.Video, p.far.Bounds.Max = []string{"pattern"}, []string{farVideo}, 1e6
			near, far := p.run(t, 5*time.Second)
			sent, there, back := near.Sent.Video[0], far.Received.Video[0], near.Received.Video[0]
			if sent.PSNR < 32 || math.Abs(sent.PSNR-there.PSNR) > 2 || back.PSNR < 30 || back.PSNR > 50 {
				t.Errorf("%s: %v dB were sent, %v received, and %v came back", farVideo, sent.PSNR, there.PSNR, back.PSNR)
			}
			if isEcho := farVideo == call.Echo; isEcho && (back.PSNR >= sent.PSNR || back.EchoDelayP95 < 180 || back.EchoDelayP95 > 900) || !isEcho && back.EchoDelayP95 != 0 {
				t.Errorf("%s: %+v", farVideo, back)
			}
			var reasons string
			for _, d := range slices.Concat(near.Decisions, far.Decisions) {
				reasons += d.Direction + ":" + d.Reason + " "
			}
			for _, want := range []string{"send:start", "send:peer_limit", "send:undershoot", "send:maximum", "receive:link", "receive:queue"} {
				if !strings.Contains(reasons, want) {
					t.Errorf("no %s among %s", want, reasons)
				}
			}
		})
	}
}

func TestHeaderExtensionsMayHaveHighIDs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=1M,delay=200ms")
		p.far.Mode, p.near.Mode = cc.ModeFeedback, cc.ModeFeedback
		p.edit = func(offer string) string { return strings.ReplaceAll(offer, "a=extmap:", "a=extmap:2") }
		if near, _ := p.run(t, 4*time.Second); near.Received.Video[0].FramesDecoded < 90 || near.Received.Video[0].FECPacketsReceived == 0 {
			t.Errorf("received %+v", near.Received)
		}
	})
}

func TestOpusKeepsToWhatThePeerAllows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=150k")
		p.edit = strings.NewReplacer("usedtx=1", "usedtx=0;maxptime=20").Replace
		if near, far := p.run(t, 10*time.Second); far.Sent.Audio[0].PacketsSent < 490 || near.Sent.Video[0].FramesEncoded == 0 {
			t.Errorf("sent %+v", far.Sent)
		}
	})
}

// during returns what a call received over the next while.
func during(c *call.Call, length time.Duration) (video report.ReceivedVideo, audio report.ReceivedAudio) {
	before := c.Report().Received
	time.Sleep(length)
	after := c.Report().Received
	video, audio = after.Video[0], after.Audio[0]
	video.FramesDecoded -= before.Video[0].FramesDecoded
	video.KeyFramesDecoded -= before.Video[0].KeyFramesDecoded
	video.FreezeSeconds -= before.Video[0].FreezeSeconds
	audio.TotalSamplesReceived -= before.Audio[0].TotalSamplesReceived
	audio.ConcealedSamples -= before.Audio[0].ConcealedSamples
	audio.BytesReceived -= before.Audio[0].BytesReceived
	return video, audio
}

func wantWholeAudio(t *testing.T, audio report.ReceivedAudio, length time.Duration) {
	t.Helper()
	if heard := time.Duration(audio.TotalSamplesReceived) * time.Second / 48000; heard < length-150*time.Millisecond || audio.ConcealedSamples > 0 {
		t.Errorf("%v of sound in %v: %+v", heard, length, audio)
	}
}

func TestAThinLinkHasWholeAudioAndSmallerVideoUntilItRises(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=150k/1M@18s,delay=25ms")
		p.near.Video = []string{"pattern"}
		caller, callee := p.connect(t)
		time.Sleep(7 * time.Second)
		video, audio := during(callee, 10*time.Second)
		wantWholeAudio(t, audio, 10*time.Second)
		if video.FramesDecoded < 120 || video.FreezeSeconds > 0 || video.FrameWidth > 320 || video.KeyFramesDecoded > 1 || audio.BytesReceived < 30_000 {
			t.Errorf("on 150 kbit/s: %+v, %+v", video, audio)
		}
		if reason := caller.Report().Sent.Video[0].QualityLimitationReason; reason != "bandwidth" {
			t.Errorf("it is limited by %q", reason)
		}
		time.Sleep(6 * time.Second)
		if video, _ := during(callee, time.Second); video.FramesDecoded < 29 || video.FrameWidth != 640 {
			t.Errorf("5 s after the rise: %+v", video)
		}
	})
}

func TestVideoPausesWhereOnlyAudioFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, callee := oneWay(t, "send.rate=1M/60k@3s/1M@25s,delay=25ms", call.Filler).connect(t)
		time.Sleep(10 * time.Second)
		video, audio := during(callee, 14*time.Second)
		if wantWholeAudio(t, audio, 14*time.Second); video.FramesDecoded > 0 {
			t.Errorf("on 60 kbit/s: %+v", video)
		}
		time.Sleep(4 * time.Second)
		if video, _ := during(callee, time.Second); video.FramesDecoded < 29 {
			t.Errorf("3 s after the rise: %+v", video)
		}
	})
}

func TestSoundAndPictureAreBackWithinTwoSecondsOfAnOutage(t *testing.T) {
	for _, link := range []string{"rate=2M/0@3s/2M@13s", "send.rate=2M/0@3s/2M@13s,queue=250kB", "rate=150k/0@3s/150k@13s"} {
		synctest.Test(t, func(t *testing.T) {
			caller, callee := oneWay(t, link+",delay=50ms", call.Filler).connect(t)
			time.Sleep(15 * time.Second)
			video, audio := during(callee, time.Second)
			if wantWholeAudio(t, audio, time.Second); video.FramesDecoded < 10 || video.FreezeSeconds > 0 {
				t.Errorf("%s: %+v", link, video)
			}
			if _, queue := sending(caller.Report(), 15, 16); queue > 100 {
				t.Errorf("%s: %v ms of queue", link, queue)
			}
		})
	}
}

func TestACleanLinkAddsUnder80msToThePath(t *testing.T) {
	needsSpeed(t)
	for _, rate := range []string{"500k", "2M"} {
		synctest.Test(t, func(t *testing.T) {
			_, far := oneWay(t, "delay=40ms,rate="+rate, "pattern").run(t, 8*time.Second)
			video := far.Received.Video[0]
			if t.Logf("%s: %v ms, and %v", rate, video.CaptureDelayP95-40, video.PlayoutDelayP95); video.CaptureDelayP95 < 40+30 || video.CaptureDelayP95 >= 40+80 {
				t.Errorf("%s: %+v", rate, video)
			}
		})
	}
}
