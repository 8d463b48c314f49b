package call_test

import (
	"testing"
	"time"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

func TestLossesNeedNoKeyFrameWhereReferencesAreNamed(t *testing.T) {
	needsSpeed(t)
	const lossy, noNACK = "rate=500k,delay=25ms,send.loss=6%,burst=4", " nack\r"
	type path struct {
		codec, link string
		offer       edit
		recovers    bool
	}
	clip := calltest.Y4M(t, 30, calltest.Camera())
	forEach(t, map[string]path{
		"no NACK":       {"vp8", lossy, without(noNACK), true},
		"RFC 8888":      {"vp8", lossy, without(noNACK, "transport-cc", sdp.TransportCCURI), true},
		"an outage":     {"vp8", "rate=500k,delay=25ms,queue=3kB,outage=1s@1500ms", without(), true},
		"no descriptor": {"vp8", lossy, without(noNACK, sender.DependencyDescriptorURI), false},
		"VP9 with none": {"vp9", lossy, without(noNACK, sender.DependencyDescriptorURI), true},
		"AV1":           {"av1", lossy, without(noNACK), true},
		"H.264":         {"h264", lossy, without(noNACK), true},
	}, func(t *testing.T, c path) {
		p := oneWay(t, c.link, clip)
		p.editOffer, p.near.Codecs = c.offer, calltest.Codecs(t, c.codec)
		if format := p.near.Codecs[0]; !format.Available {
			t.Skip("it needs " + format.Needs)
		}
		caller, callee := p.connect(t)
		// The first key frame may itself be hit, and a second request may cross the one that stands in for it.
		time.Sleep(1200 * time.Millisecond)
		video, _ := during(callee, 3*time.Second)
		want.Equal(t, "there were recovery frames", caller.Report().Sent.Video[0].RecoveryFramesEncoded > 0, c.recovers)
		want.Equal(t, "no key frame was needed", video.KeyFramesDecoded == 0, c.recovers)
		want.AtLeast(t, "frames", video.FramesDecoded, 40)
	})
}
