package call_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func withoutFEC(offer string) string {
	return strings.ReplaceAll(without(":116 ", ":117 ", ":118 ")(offer), " 116 117 118", "")
}

func TestRetransmissionRepairsRandomLoss(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "rate=2M,delay=25ms,send.loss=3%")
		tap := &videoTap{Net: p.near.Net}
		p.near.Net, p.editOffer = tap, withoutFEC
		near, far := p.run(t, 20*time.Second)
		video := far.Received.Video[0]
		want.AtLeast(t, "frames", video.FramesDecoded, 570)
		want.AtMost(t, "packets lost", video.PacketsLost, 2)
		// The seed fixes which datagrams are lost, but the scheduler decides which of them are video.
		lost := int(tap.lost.Load())
		want.Between(t, "packets that the link lost", lost, 50, video.PacketsReceived*5/100)
		want.Between(t, "NACKs, about two for each", video.NACKCount, lost, lost*9/4)
		t.Logf("%d NACKs for %d lost packets", video.NACKCount, lost)
		want.AtMost(t, "seconds frozen", video.FreezeSeconds, 0.7)
		want.AtMost(t, "the playout delay", video.PlayoutDelayP95, 350)
		want.AtLeast(t, "samples concealed", far.Received.Audio[0].ConcealedSamples, 1)
		kbps, _ := sending(near, 5, 20)
		want.AtLeast(t, "kbit/s", kbps, 1600)
	})
}

func TestAPeerThatNamesNoSSRCsKeepsItsRetransmissions(t *testing.T) {
	forEach(t, map[string]edit{
		"by MID":          without("a=ssrc"),
		"by payload type": without("a=ssrc", sdp.SDESMidURI),
	}, func(t *testing.T, unnamed edit) {
		p := newPair(t, "rate=1M,delay=10ms,loss=2%").silent()
		p.editOffer, p.editAnswer = unnamed, unnamed
		near, far := p.run(t, 6*time.Second)
		for _, videos := range [][]report.ReceivedVideo{near.Received.Video, far.Received.Video} {
			want.Len(t, "videos", videos, 1)
			want.AtLeast(t, "NACKs", videos[0].NACKCount, 3)
			want.AtMost(t, "packets lost", videos[0].PacketsLost, 1)
			want.AtLeast(t, "frames", videos[0].FramesDecoded, 150)
		}
	})
}

func TestWithoutNACKALossDrawsAKeyFrame(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		// Random loss alone may miss the video, and a recovery frame may come before the request.
		p := newPair(t, "rate=1M,delay=25ms,send.loss=0.5%,send.blackout=60ms/4s")
		p.editOffer = func(offer string) string { return withoutFEC(without("96 nack\r", "dependency-descriptor")(offer)) }
		near, far := p.run(t, 8*time.Second)
		video := far.Received.Video[0]
		want.Equal(t, "NACKs", video.NACKCount, 0)
		want.AtLeast(t, "PLIs sent", video.PLICount, 1)
		want.AtLeast(t, "PLIs received", near.Sent.Video[0].PLICount, 1)
		want.AtLeast(t, "key frames", video.KeyFramesDecoded, 2)
		want.AtLeast(t, "frames", video.FramesDecoded, 160)
	})
}

func TestRandomLossFreezesUnderAHundredthOfTheCall(t *testing.T) {
	needsSpeed(t)
	type path struct {
		link     string
		needsFEC bool
	}
	forEach(t, map[string]path{
		"near": {"rate=2M,loss=5%,delay=50ms", true},
		"far":  {"rate=2M,loss=2%,delay=200ms", true},
	}, func(t *testing.T, c path) {
		near, far := oneWay(t, c.link, call.Filler).run(t, 150*time.Second)
		sent, video := near.Sent.Video[0], far.Received.Video[0]
		t.Logf("frozen for %.2f s, playout p95 %v ms", video.FreezeSeconds, video.PlayoutDelayP95)
		want.Under(t, "seconds frozen", video.FreezeSeconds, 1.5)
		want.Under(t, "the playout delay", video.PlayoutDelayP95, 350)
		want.AtLeast(t, "frames a second", video.FramesPerSecond, 29.5)
		want.Equal(t, "FEC was used", sent.FECPacketsSent > sent.PacketsSent/20, c.needsFEC)
		if c.needsFEC {
			want.AtLeast(t, "packets recovered", video.FECPacketsRecovered, 100)
		}
		kbps, queue := sending(near, 10, 150)
		want.Between(t, "kbit/s, with repairs", kbps, 1400, 2000)
		want.AtMost(t, "the queue", queue, 100)
	})
}

func TestFECStopsOnACleanPath(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		caller, _ := oneWay(t, "rate=2M,delay=200ms", call.Filler).silent().connect(t)
		time.Sleep(8 * time.Second)
		early := caller.Report().Sent.Video[0].FECPacketsSent
		want.AtLeast(t, "parities after 8 s", early, 1)
		time.Sleep(4 * time.Second)
		want.Equal(t, "parities after 12 s", caller.Report().Sent.Video[0].FECPacketsSent, early)
	})
}

func TestFECNeedsAPeerThatAgrees(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=1M,delay=200ms,send.loss=2%", call.Filler)
		p.editOffer = withoutFEC
		near, far := p.run(t, 6*time.Second)
		want.Equal(t, "parities", near.Sent.Video[0].FECPacketsSent, 0)
		want.AtLeast(t, "frames", far.Received.Video[0].FramesDecoded, 130)
	})
}

func TestRedundancyRepairsSoundWhereThePeerTakesItAndThereIsRoom(t *testing.T) {
	type path struct {
		link, video string
		edit        edit
		repaired    bool
	}
	const lossy = "rate=1M,delay=40ms,send.loss=6%"
	forEach(t, map[string]path{
		"beside video": {lossy, call.Filler, without(), true},
		"alone":        {lossy, call.None, without(), true},
		"not agreed":   {lossy, call.None, replacing("red/48000", "blue/48000"), false},
		"thin link":    {"rate=250k,delay=40ms,send.loss=6%", call.Filler, without(), false},
	}, func(t *testing.T, c path) {
		p := oneWay(t, c.link, c.video)
		p.editOffer = c.edit
		_, callee := p.connect(t)
		time.Sleep(4 * time.Second)
		before := callee.Report().Received.Audio[0]
		const seconds = 24 // a thin link has long packets, and so few losses to count
		time.Sleep(seconds * time.Second)
		after := callee.Report().Received.Audio[0]
		concealed := 100 * float64(after.ConcealedSamples-before.ConcealedSamples) / (seconds * 48000)
		if c.repaired {
			want.Under(t, "percent concealed", concealed, 1.5)
		} else {
			want.AtLeast(t, "percent concealed", concealed, 3)
		}
	})
}

func TestAPeerWithNoRTXGetsItsRetransmissionsInTheStream(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=1M,delay=10ms,send.loss=2%", call.Filler).silent()
		p.editOffer = func(offer string) string { return without(":97 ", "a=ssrc")(withoutFEC(offer)) }
		_, far := p.run(t, 6*time.Second)
		want.AtLeast(t, "NACKs", far.Received.Video[0].NACKCount, 3)
		want.AtMost(t, "packets lost", far.Received.Video[0].PacketsLost, 1)
	})
}

func TestParitiesRepairRunsOfLossOnALongPath(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=2M,delay=150ms,send.loss=3%,burst=3", call.Filler).silent()
		p.editOffer = without("96 nack\r")
		_, far := p.run(t, 20*time.Second)
		video := far.Received.Video[0]
		want.AtLeast(t, "packets recovered, with no retransmission", video.FECPacketsRecovered, 35)
	})
}
