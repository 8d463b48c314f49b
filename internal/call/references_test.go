package call_test

import (
	"testing"
	"time"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

func TestLossesNeedNoKeyFrameWhereTheDescriptorWasAgreed(t *testing.T) {
	needsSpeed(t)
	const lossy, noNACK = "rate=500k,delay=25ms,send.loss=3%,burst=4", "96 nack\r"
	type path struct {
		link     string
		offer    edit
		recovers bool
	}
	clip := calltest.Y4M(t, 30, calltest.Camera())
	forEach(t, map[string]path{
		"no NACK":       {lossy, without(noNACK), true},
		"RFC 8888":      {lossy, without(noNACK, "transport-cc", sdp.TransportCCURI), true},
		"an outage":     {"rate=500k,delay=25ms,queue=3kB,outage=1500ms@2s", without(), true},
		"no descriptor": {lossy, without(noNACK, sender.DependencyDescriptorURI), false},
	}, func(t *testing.T, c path) {
		p := oneWay(t, c.link, clip).silent()
		p.editOffer = c.offer
		near, far := p.run(t, 6*time.Second)
		sent, video := near.Sent.Video[0], far.Received.Video[0]
		want.Equal(t, "there were recovery frames", sent.RecoveryFramesEncoded > 0, c.recovers)
		want.Equal(t, "one key frame was enough", sent.KeyFramesEncoded == 1, c.recovers)
		if c.recovers {
			want.AtLeast(t, "frames", video.FramesDecoded, 100)
		}
	})
}
