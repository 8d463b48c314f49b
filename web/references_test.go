package web_test

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

// withoutNACK takes retransmission out of the page's offer.
const withoutNACK = `(window.fetch = ((fetch) => (url, request) =>
	fetch(url, { ...request, body: request?.body?.replace(/a=rtcp-fb:\d+ nack\r\n/g, "") }))(window.fetch), true)`

func TestChromiumPlaysOnAfterLossesWithNeitherRepairNorKeyFrame(t *testing.T) {
	config := calltest.Config()
	config.Link = calltest.Link(t, "rate=1M,delay=10ms,send.loss=8%,burst=6")
	v := openPageInChromium(t, server.Config{Call: config})
	eval[bool](v, withoutNACK)
	v.do(chromedp.Click("#call"))
	v.waitForMedia()

	before := v.call().Report().Sent.Video[0]
	calltest.Eventually(t, "three more losses are got over", func() bool {
		return v.call().Report().Sent.Video[0].RecoveryFramesEncoded >= before.RecoveryFramesEncoded+3
	})
	const decoded = `await stat("inbound-rtp", "video", "framesDecoded")`
	v.waitFor(fmt.Sprint(decoded, " > ", eval[int](v, decoded)+20))
	if extra := v.call().Report().Sent.Video[0].KeyFramesEncoded - before.KeyFramesEncoded; extra > 0 {
		t.Errorf("it took %d key frames", extra)
	}
}
