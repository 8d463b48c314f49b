package web_test

import (
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

func TestChokingTheLinkLowersTheRateBothWays(t *testing.T) {
	config := calltest.Config()
	config.Link = calltest.Link(t, "rate=2M,delay=25ms,queue=1s")
	v := openPage(t, server.Config{Call: config}, "deny-permission-prompts", "use-fake-device-for-media-stream")
	v.photograph("idle")

	v.do(chromedp.KeyEvent(kb.Enter))
	v.waitForMedia()
	v.waitForText("#notice", "may not use your camera or microphone, so vtpeer gets a generated picture")
	fast := func(f report.Flow) bool { return f.Bitrate > 1_000_000 }
	v.waitForRates("both directions pass 1 Mbit/s", fast)

	v.pose(5 * time.Second)
	v.do(chromedp.KeyEvent("l"))
	v.waitForText("#choke", "Restore link")
	v.waitForRates("both senders have slowed and drained the backlog", func(f report.Flow) bool {
		return f.Recoveries > 0 && f.QueueDelay < 100 && f.TargetBitrate < 500_000 && f.Bitrate > 200_000 && f.Bitrate < 600_000
	})
	v.waitForText("#up .link dd", "500 kbit/s")
	v.waitForMedia()

	v.do(chromedp.KeyEvent("l"))
	v.waitForRates("both directions are back", fast)
	v.waitForText("#down .link dd", "2.00 Mbit/s")
	v.pose(6 * time.Second)
	v.photograph("call")
	if control := v.call().Report().Control; control.REMBSent == 0 || control.TMMBRSent > 0 || control.Mode != "feedback" {
		t.Errorf("a browser should get REMB alone, and give feedback: %+v", control)
	}

	if got := eval[[]bool](v, `connection.remoteDescription.sdp.split("m=video").slice(1).map((s) => s.split("m=")[0].includes("transport-cc"))`); got[0] || !got[1] {
		t.Errorf("transport-cc should be agreed towards the browser alone: %v", got)
	}

	v.do(chromedp.KeyEvent("c"))
	v.waitForText("#status", "Call ended")
	<-v.call().Done()
}

func TestPhoneWithCameraAndToken(t *testing.T) {
	config := calltest.Config()
	config.Video, config.Audio = []string{"echo"}, "echo"
	v := openPage(t, server.Config{Call: config, Token: "sesame"}, "use-fake-ui-for-media-stream", "use-fake-device-for-media-stream")
	v.do(chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch))
	v.waitForText("#link-hint", "--link")

	v.do(chromedp.Click("#call"))
	v.waitForText("#error", "The token is missing or wrong")
	v.photograph("phone-error")
	v.do(chromedp.KeyEvent("sesame" + kb.Enter))
	v.waitForMedia()
	v.photograph("phone")
	if !eval[bool](v, `document.documentElement.scrollWidth <= 360 && document.querySelector("#error").innerText === ""`) {
		t.Error("the page is wider than the phone, or still shows its error")
	}

	const sent = `connection.getSenders().map((s) => s.track).filter(Boolean)`
	v.do(chromedp.Click("#mute"))
	v.waitFor(sent + `.every((track) => track.enabled === (track.kind === "video"))`)

	v.waitFor(`document.querySelector("#camera").innerText.includes("fake_device")`)
	v.do(chromedp.Focus("#camera"), chromedp.KeyEvent(kb.End))
	v.waitFor(sent + `.some((track) => track instanceof CanvasCaptureMediaStreamTrack)`)
	v.waitForMedia()

	v.server.Close()
	v.waitForText("#error", "The server has ended the call")
	v.http.Close()
	v.do(chromedp.Click("#call"))
	v.waitForText("#status", "Call ended")
	v.do(chromedp.Click("#call"))
	v.waitForText("#error", "Check that vtpeer serve is still running")
}
