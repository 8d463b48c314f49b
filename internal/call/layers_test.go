package call_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// layersDuring returns the frames and the bytes that each simulcast layer brings over the next while.
func layersDuring(c *call.Call, length time.Duration) map[string]report.ReceivedVideo {
	byRID := func() map[string]report.ReceivedVideo {
		layers := map[string]report.ReceivedVideo{}
		for _, video := range c.Report().Received.Video {
			layers[video.RID] = video
		}
		return layers
	}
	before := byRID()
	time.Sleep(length)
	layers := byRID()
	for rid, video := range layers {
		video.FramesDecoded -= before[rid].FramesDecoded
		video.BytesReceived -= before[rid].BytesReceived
		layers[rid] = video
	}
	return layers
}

func TestSimulcastPausesItsLargerLayersOnAThinLink(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=2.5M/250k@8s/2.5M@14s,delay=20ms,loss=1%", call.Filler).silent()
		p.near.Simulcast = 3
		_, callee := p.connect(t)
		want.Contains(t, p.offer, "a=simulcast:send f;h;q")

		time.Sleep(6 * time.Second)
		wide := layersDuring(callee, 2*time.Second)
		for _, rid := range []string{"f", "h", "q"} {
			want.AtLeast(t, "frames of "+rid, wide[rid].FramesDecoded, 50)
			want.Equal(t, "packets that stayed lost in "+rid, wide[rid].PacketsLost, 0)
		}
		want.Over(t, "bytes of f", wide["f"].BytesReceived, wide["h"].BytesReceived)
		want.Over(t, "bytes of h", wide["h"].BytesReceived, 2*wide["q"].BytesReceived)

		time.Sleep(4 * time.Second)
		thin := layersDuring(callee, 2*time.Second)
		want.Equal(t, "frames of the larger layers", thin["f"].FramesDecoded+thin["h"].FramesDecoded, 0)
		want.AtLeast(t, "frames of the smallest", thin["q"].FramesDecoded, 50)

		time.Sleep(8 * time.Second)
		want.AtLeast(t, "frames of f once more", layersDuring(callee, 2*time.Second)["f"].FramesDecoded, 50)
	})
}

func TestSimulcastLayersAreEachHalfTheSizeOfTheLast(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "delay=10ms", "pattern").silent()
		p.near.Simulcast, p.near.TemporalLayers, p.near.Bounds.Start = 3, 2, p.near.Bounds.Max
		_, callee := p.connect(t)
		layers := layersDuring(callee, time.Second)
		for rid, width := range map[string]int{"f": 640, "h": 320, "q": 160} {
			want.Equal(t, "the width of "+rid, layers[rid].FrameWidth, width)
			want.AtLeast(t, "frames of "+rid, layers[rid].FramesDecoded, 20)
		}
	})
}

// firstLayerOnly leaves of an offer what a peer reads that knows no simulcast.
func firstLayerOnly(offer string) string {
	unread := []string{"a=rid", "a=simulcast"}
	for _, pair := range regexp.MustCompile(`FID (\d+) (\d+)`).FindAllStringSubmatch(offer, -1)[1:] {
		unread = append(unread, pair[1:]...)
	}
	return without(unread...)(offer)
}

func TestAPeerWithNoSimulcastGetsOneStreamAtTheWholeRate(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := oneWay(t, "rate=300k,delay=20ms", call.Filler).silent()
		p.near.Simulcast, p.near.Log, p.editOffer = 3, log.Logger(), firstLayerOnly
		near, far := p.run(t, 5*time.Second)
		want.Len(t, "videos", far.Received.Video, 1)
		want.Equal(t, "the share of the full-size layer", near.Sent.Video[0].Share, 1)
		want.AtLeast(t, "frames", far.Received.Video[0].FramesDecoded, 130)
		want.Contains(t, log.String(), "does not take simulcast")
	})
}

func TestSimulcastLayersTogetherKeepToTheirSectionsBandwidth(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "delay=20ms", call.Filler).silent()
		p.near.Simulcast = 2
		p.editAnswer = inSection(1, replacing("a=setup", "b=AS:1500\r\na=setup"))
		near, _ := p.run(t, 8*time.Second)
		kbps, _ := sending(near, 6, 8)
		want.Between(t, "kbit/s", kbps, 1200, 1520)
		want.AtLeast(t, "frames of the larger layer", near.Sent.Video[0].FramesEncoded, 60)
	})
}
