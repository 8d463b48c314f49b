package call_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestEveryMeansOfControlFollowsTheLinkBothWays(t *testing.T) {
	type means struct {
		mode   cc.Mode
		edit   edit
		agreed string
	}
	forEach(t, map[string]means{
		"auto":          {cc.ModeAuto, without(), "tmmbr"},
		"tmmbr":         {cc.ModeTMMBR, without(), "tmmbr"},
		"transport-cc":  {cc.ModeFeedback, without(), "feedback"},
		"RFC 8888":      {cc.ModeFeedback, without("transport-"), "feedback"},
		"REMB alone":    {cc.ModeAuto, without("transport-", "ccfb", "tmmbr", "x-undershoot"), "remb"},
		"no send times": {cc.ModeTMMBR, without("abs-send-time"), "tmmbr"},
	}, func(t *testing.T, c means) {
		if c.mode == cc.ModeTMMBR {
			needsSpeed(t)
		}
		p := newPair(t, "rate=2M/600k@6s/2M@12s,delay=40ms,queue=250kB")
		p.near.Mode, p.editOffer = c.mode, c.edit
		near, far := p.run(t, 18*time.Second)
		for name, end := range map[string]report.Call{"caller": near, "callee": far} {
			for _, span := range []struct {
				from, to float64
				link     int
			}{{4, 5.5, 2000}, {9.5, 11.5, 600}, {16, 17.5, 2000}} {
				kbps, queue := sending(end, span.from, span.to)
				when := fmt.Sprintf(" of the %s from %v s", name, span.from)
				want.Between(t, "kbit/s"+when, kbps, span.link*3/4, span.link)
				want.AtMost(t, "the queue"+when, queue, 80)
			}
			want.Equal(t, "the mode", end.Control.Mode, c.agreed)
			want.Equal(t, "TMMBR was sent", end.Control.TMMBRSent > 0, c.agreed == "tmmbr")
			want.Equal(t, "REMB was received", end.Control.REMBReceived > 0, c.agreed == "remb")
		}
	})
}

func TestRealVideoAndSoundPassBothWaysThroughADrop(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "send.rate=4M/500k@4s,delay=30ms,queue=250kB")
		p.near.Video, p.far.Video, p.far.Audio = []string{"pattern"}, []string{call.Echo}, call.Echo
		p.far.Bounds.Max = 400 * bitrate.Kbps
		near, far := p.run(t, 9*time.Second)

		kbps, _ := sending(near, 2.5, 4)
		want.AtLeast(t, "the pattern's kbit/s", kbps, 3000)
		kbps, _ = sending(far, 2.5, 4)
		want.Between(t, "the echo's kbit/s", kbps, 400, 550)
		kbps, queue := sending(near, 7, 9)
		want.AtMost(t, "kbit/s after the drop", kbps, 500)
		want.AtMost(t, "the queue after the drop", queue, 60)
		want.AtLeast(t, "recoveries", near.Control.Recoveries, 1)
		for _, end := range []report.Call{near, far} {
			video, audio := end.Received.Video[0], end.Received.Audio[0]
			want.AtLeast(t, "frames", video.FramesDecoded, 200)
			want.Equal(t, "key frames", video.KeyFramesDecoded, 1)
			want.Equal(t, "the width", video.FrameWidth, 640)
			want.AtMost(t, "seconds frozen", video.FreezeSeconds, 1.5)
			want.AtLeast(t, "samples", audio.TotalSamplesReceived, 8*48000)
			want.AtLeast(t, "the sound's energy", audio.TotalAudioEnergy, 1e-4)
		}
	})
}

func TestTheCallOutlivesAnOutageWhichCountsAsAFreezeWhileItLasts(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		caller, callee := newPair(t, "rate=2M/0@3s/2M@13s,delay=25ms").connect(t)
		time.Sleep(8 * time.Second)
		midway := callee.Report().Received.Video[0]
		kbps, _ := sending(caller.Report(), 5, 8)
		want.Between(t, "seconds frozen, 5 s into it", midway.FreezeSeconds, 4.5, 5.1)
		want.AtMost(t, "kbit/s in it", kbps, 100)

		time.Sleep(9 * time.Second)
		after := callee.Report().Received.Video[0]
		want.AtMost(t, "seconds frozen", after.FreezeSeconds, 12)
		want.Between(t, "seconds frozen by the W3C's rule", after.TotalFreezesDuration, 9.5, 12)
		want.AtLeast(t, "freezes by that rule", after.TotalFreezes, 1)
		want.AtLeast(t, "frames in the 4 s after it", after.FramesDecoded-midway.FramesDecoded, 55)
	})
}

func TestACallThatCannotConnectSaysSo(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		_, callee := newPair(t, "loss=100%").negotiate(t)
		<-callee.Done()
		want.Error(t, callee.Close(), "UDP")
		want.Equal(t, "connected", callee.Report().Connected, false)
	})
}

func TestAPeerThatVanishesIsNotBlamedOnItsCertificate(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		caller, callee := newPair(t, "rate=2M/0@1s").silent().connect(t)
		for _, end := range []*call.Call{caller, callee} {
			<-end.Done()
			want.Error(t, end.Close(), "stopped answering")
			want.Contains(t, end.Report().Error, "stopped answering")
			want.Lacks(t, end.Report().Error, "certificate")
		}
	})
}

func TestAWrongFingerprintIsBlamedOnTheCertificate(t *testing.T) {
	fingerprint, wrong := regexp.MustCompile(`sha-256 \S+`), "sha-256 "+strings.Repeat("AB:", 31)+"AB"
	forge := func(description string) string { return fingerprint.ReplaceAllString(description, wrong) }
	forEach(t, map[string]bool{"in the offer": true, "in the answer": false}, func(t *testing.T, inOffer bool) {
		p := newPair(t, "delay=10ms").silent()
		p.near.Link = nil // which would lose the last alert as it closes
		if inOffer {
			p.editOffer = forge
		} else {
			p.editAnswer = forge
		}
		misled, refused := p.negotiate(t)
		if inOffer {
			misled, refused = refused, misled
		}
		<-misled.Done()
		want.Error(t, misled.Close(), "certificate was not the one in its SDP")
		<-refused.Done()
		want.Lacks(t, fmt.Sprint(refused.Close()), "stopped answering", "certificate")
	})
}
