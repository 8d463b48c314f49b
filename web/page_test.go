package web_test

import (
	"slices"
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
		drained := f.Recoveries > 0 && f.QueueDelay < 100
		return drained && f.TargetBitrate < 500_000 && f.Bitrate > 200_000 && f.Bitrate < 600_000
	})
	v.waitForText("#up .link dd", "500 kbit/s")
	v.waitForText("#down .plan", "fell to")
	v.waitForMedia()

	v.do(chromedp.KeyEvent("l"))
	v.waitForRates("both directions are back", fast)
	v.waitForText("#down .link dd", "2.00 Mbit/s")
	v.pose(6 * time.Second)
	v.photograph("call")
	control := v.call().Report().Control
	if control.REMBSent == 0 {
		t.Error("the browser got no REMB")
	}
	if control.TMMBRSent > 0 {
		t.Error("the browser got TMMBR, which it did not negotiate")
	}
	if control.Mode != "feedback" {
		t.Errorf("the mode is %s", control.Mode)
	}

	got := eval[[]bool](v, `connection.remoteDescription.sdp.split("m=video").slice(1, 3)
		.map((section) => section.split("m=")[0].includes("transport-cc"))`)
	if !slices.Equal(got, []bool{false, true}) {
		t.Errorf("transport-cc should be agreed towards the browser alone: %v", got)
	}

	v.do(chromedp.KeyEvent("c"))
	v.waitForText("#status", "Call ended")
	<-v.call().Done()
}

func TestPhoneWithCameraAndToken(t *testing.T) {
	config := calltest.Config()
	config.Video, config.Audio = []string{"echo"}, "echo"
	v := openPageInChromium(t, server.Config{Call: config, Token: "sesame"})
	v.do(chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch))
	v.waitForText("#link-hint", "--link")

	v.do(chromedp.Click("#call"))
	v.waitForText("#error", "The token is missing or wrong")
	v.photograph("phone-error")
	v.do(chromedp.KeyEvent("sesame" + kb.Enter))
	v.waitForMedia()
	v.photograph("phone")
	if width := eval[int](v, "document.documentElement.scrollWidth"); width > 360 {
		t.Errorf("the page is %d pixels wide", width)
	}
	v.wantNoError()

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
