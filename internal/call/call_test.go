package call_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

// These tests make whole calls in virtual time. A goroutine that outlives its call fails them.

// pair is a caller behind a link, and a callee. Both send filler and a tone unless told otherwise.
type pair struct {
	near, far call.Config
	// edit changes the offer on its way.
	edit   func(offer string) string
	answer string
}

func newPair(t *testing.T, link string) *pair {
	config := calltest.Config()
	config.ICEIP, config.AcceptsPeer, config.Video = netip.Addr{}, nil, []string{call.Filler}
	p := &pair{near: config, far: config, edit: func(offer string) string { return offer }}
	p.near.Net, p.far.Net = vnettest.Hosts(t)
	p.near.Link = calltest.Link(t, link)
	return p
}

func (p *pair) connect(t *testing.T) (caller, callee *call.Call) {
	t.Helper()
	caller, offer, err := call.Offer(t.Context(), p.near)
	check(t, err)
	t.Cleanup(func() { caller.Close() })
	callee, p.answer, err = call.Answer(t.Context(), p.far, p.edit(offer))
	check(t, err)
	t.Cleanup(func() { callee.Close() })
	check(t, caller.Accept(p.answer))
	select {
	case <-caller.Connected():
	case <-caller.Done():
		t.Fatal(caller.Close())
	}
	return caller, callee
}

// run returns both ends' figures after a time.
func (p *pair) run(t *testing.T, length time.Duration) (near, far report.Call) {
	t.Helper()
	caller, callee := p.connect(t)
	time.Sleep(length)
	near, far = caller.Report(), callee.Report()
	check(t, caller.Close())
	<-callee.Done()
	check(t, callee.Close())
	return near, far
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// without removes the lines of an offer that hold any of some words.
func without(words ...string) func(string) string {
	return func(offer string) (rest string) {
		for line := range strings.Lines(offer) {
			keep := true
			for _, word := range words {
				keep = keep && !strings.Contains(line, word)
			}
			if keep {
				rest += line
			}
		}
		return rest
	}
}

// sending returns the mean rate and the worst queue of what a call sent during some seconds.
func sending(c report.Call, from, to float64) (kbps int, queue float64) {
	count := 0
	for _, sample := range c.Timeline {
		if sample.Seconds > from && sample.Seconds <= to {
			kbps, queue, count = kbps+sample.Send.Bitrate/1000, max(queue, sample.Send.QueueDelay), count+1
		}
	}
	return kbps / count, queue
}

func needsSpeed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
}

func TestEveryMeansOfControlFollowsTheLinkBothWays(t *testing.T) {
	for name, c := range map[string]struct {
		mode    cc.Mode
		dropped []string
		want    string
	}{
		"auto":          {cc.ModeAuto, nil, "tmmbr"},
		"tmmbr":         {cc.ModeTMMBR, nil, "tmmbr"},
		"transport-cc":  {cc.ModeFeedback, nil, "feedback"},
		"RFC 8888":      {cc.ModeFeedback, []string{"transport-cc", "transport-wide"}, "feedback"},
		"REMB alone":    {cc.ModeAuto, []string{"transport-cc", "transport-wide", "ccfb", "tmmbr", "x-undershoot"}, "remb"},
		"no send times": {cc.ModeTMMBR, []string{"abs-send-time"}, "tmmbr"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := newPair(t, "rate=2M/600k@6s/2M@12s,delay=40ms,queue=250kB")
				p.near.Mode, p.edit = c.mode, without(c.dropped...)
				near, far := p.run(t, 18*time.Second)
				for _, end := range []report.Call{near, far} {
					for _, span := range []struct {
						from, to float64
						link     int
					}{{4, 5.5, 2000}, {9.5, 11.5, 600}, {16, 17.5, 2000}} {
						if kbps, queue := sending(end, span.from, span.to); kbps < span.link*3/4 || kbps > span.link || queue > 80 {
							t.Errorf("from %v s it sent %d kbit/s on %d, with up to %v ms of queue", span.from, kbps, span.link, queue)
						}
					}
					if got := end.Control; got.Mode != c.want || (got.TMMBRSent > 0) != (c.want == "tmmbr") || (got.REMBReceived > 0) != (c.want == "remb") {
						t.Errorf("control was %+v", got)
					}
				}
			})
		})
	}
}

func TestRealVideoAndSoundPassBothWaysThroughADrop(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "send.rate=4M/500k@4s,delay=30ms,queue=250kB")
		p.near.Video, p.far.Video, p.far.Audio = []string{"pattern"}, []string{call.Echo}, call.Echo
		p.far.Bounds.Max = 400 * bitrate.Kbps
		near, far := p.run(t, 9*time.Second)

		if kbps, _ := sending(near, 2.5, 4); kbps < 3000 {
			t.Errorf("the pattern filled %d kbit/s of 3 Mbit/s", kbps)
		}
		if kbps, _ := sending(far, 2.5, 4); kbps < 400 || kbps > 550 {
			t.Errorf("the echo came back at %d kbit/s, not at its own rate", kbps)
		}
		if kbps, queue := sending(near, 7, 9); kbps > 500 || queue > 60 || near.Control.Recoveries == 0 {
			t.Errorf("after the drop: %d kbit/s, %v ms of queue, %+v", kbps, queue, near.Control)
		}
		for _, end := range []report.Call{near, far} {
			video, audio := end.Received.Video[0], end.Received.Audio[0]
			if video.FramesDecoded < 200 || video.KeyFramesDecoded != 1 || video.FrameWidth != 640 || video.FreezeSeconds > 1.5 {
				t.Errorf("video: %+v", video)
			}
			if audio.TotalSamplesReceived < 8*48000 || audio.TotalAudioEnergy < 1e-4 {
				t.Errorf("audio: %+v", audio)
			}
		}
	})
}

func TestRetransmissionRepairsRandomLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=2M,delay=25ms,send.loss=3%")
		near, far := p.run(t, 20*time.Second)
		video, audio := far.Received.Video[0], far.Received.Audio[0]
		if video.FramesDecoded < 570 || video.PacketsLost > 2 || video.NACKCount < 50 || video.NACKCount > 250 || video.FreezeSeconds > 0.7 || video.PlayoutDelayP95 > 350 {
			t.Errorf("video: %+v", video)
		}
		if kbps, _ := sending(near, 5, 20); kbps < 1600 || audio.ConcealedSamples == 0 {
			t.Errorf("%d kbit/s, and audio: %+v", kbps, audio)
		}
	})
}

func TestWithoutNACKALossDrawsAKeyFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=1M,delay=25ms,send.loss=0.5%")
		p.edit = without("96 nack\r")
		near, far := p.run(t, 8*time.Second)
		if video := far.Received.Video[0]; video.NACKCount > 0 || video.PLICount == 0 || video.KeyFramesDecoded < 2 || video.FramesDecoded < 160 || near.Sent.Video[0].PLICount == 0 {
			t.Errorf("video: %+v", video)
		}
	})
}

func TestTheCallOutlivesAnOutageWhichCountsAsAFreezeWhileItLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		caller, callee := newPair(t, "rate=2M/0@3s/2M@13s,delay=25ms").connect(t)
		time.Sleep(8 * time.Second)
		during := callee.Report().Received.Video[0]
		if kbps, _ := sending(caller.Report(), 5, 8); during.FreezeSeconds < 4.5 || during.FreezeSeconds > 5.1 || kbps > 100 {
			t.Errorf("5 s into the outage: %d kbit/s, and %+v", kbps, during)
		}
		time.Sleep(9 * time.Second)
		if after := callee.Report().Received.Video[0]; after.FreezeSeconds > 12 || after.FramesDecoded < during.FramesDecoded+55 {
			t.Errorf("4 s after the outage: %+v", after)
		}
	})
}

func TestTwoVideosAndAudioObeyOneEstimate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=1M,delay=25ms")
		p.near.Video, p.far.Video = []string{call.Filler, call.Filler}, []string{call.None}
		near, far := p.run(t, 10*time.Second)
		if kbps, queue := sending(near, 3, 10); kbps < 800 || kbps > 1000 || queue > 50 || len(far.Received.Video) != 2 {
			t.Fatalf("%d kbit/s with %v ms of queue, in %d tracks", kbps, queue, len(far.Received.Video))
		}
		if ratio := float64(far.Received.Video[0].BytesReceived) / float64(far.Received.Video[1].BytesReceived); ratio < 0.9 || ratio > 1.1 {
			t.Errorf("one track got %.2f times the other", ratio)
		}
	})
}

func TestATrackGoesToTheSectionThatCanCarryIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.near.Video = []string{call.Filler, call.Filler}
		caller, offer, err := call.Offer(t.Context(), p.near)
		check(t, err)
		defer caller.Close()
		offer = strings.Replace(offer, "m=video 9", "m=video 0", 1)
		callee, answer, err := call.Answer(t.Context(), p.far, offer)
		check(t, err)
		defer callee.Close()
		if sections := strings.Split(answer, "m="); strings.Contains(sections[1], "a=send") || !strings.Contains(sections[2], "a=sendrecv") {
			t.Errorf("the answer is %s", answer)
		}
	})
}

func TestSmaxprIsEchoedAndObeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "rate=5M,delay=10ms")
		p.edit = strings.NewReplacer("ccm tmmbr", "ccm tmmbr smaxpr=120").Replace
		_, far := p.run(t, 10*time.Second)
		if packets := far.Sent.Video[0].PacketsSent; !strings.Contains(p.answer, "ccm tmmbr smaxpr=120\r\n") || far.Control.TMMBRReceived == 0 || packets > 1200 || packets < 900 {
			t.Errorf("%d packets in 10 s, under %+v", packets, far.Control)
		}
	})
}

func TestAReceiveOnlyCallerRecordsWithoutOverwriting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.near.Video, p.near.Audio, p.near.Record = []string{call.None}, call.None, filepath.Join(t.TempDir(), "far.ivf")
		check(t, os.WriteFile(p.near.Record, []byte("mine"), 0o600))
		near, far := p.run(t, 2*time.Second)
		old, _ := os.ReadFile(p.near.Record)
		recorded, err := os.ReadFile(strings.Replace(p.near.Record, "far.ivf", "far-2.ivf", 1))
		if string(old) != "mine" || err != nil || len(recorded) < near.Received.Video[0].BytesReceived*8/10 || len(far.Received.Video) != 0 {
			t.Errorf("the old file holds %q, and the new one %d bytes: %v", old, len(recorded), err)
		}
	})
}

func TestACallThatCannotConnectOrLosesItsPeerSaysSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPair(t, "loss=100%")
		caller, offer, err := call.Offer(t.Context(), p.near)
		check(t, err)
		defer caller.Close()
		callee, _, err := call.Answer(t.Context(), p.far, offer)
		check(t, err)
		<-callee.Done()
		if err := callee.Close(); err == nil || !strings.Contains(err.Error(), "UDP") || callee.Report().Connected {
			t.Errorf("got %v", err)
		}
	})
	synctest.Test(t, func(t *testing.T) {
		caller, _ := newPair(t, "rate=2M/0@1s").connect(t)
		<-caller.Done()
		if err := caller.Close(); err == nil || !strings.Contains(caller.Report().Error, "stopped answering") {
			t.Errorf("got %v", err)
		}
	})
}
