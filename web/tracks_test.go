package web_test

import (
	"image"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

func TestEveryTrackShowsItsShareAndAScreenGoesBesideTheCamera(t *testing.T) {
	config := calltest.Config()
	config.Video = []string{"pattern", calltest.Y4M(t, 1, calltest.Slide)}
	config.Link, config.Lattice.Shape = calltest.Link(t, "rate=1M,delay=10ms"), "2x2"
	v := openPageInChromium(t, server.Config{Call: config})
	v.do(chromedp.Click("#call"))
	v.waitFor(`[...document.querySelectorAll("#far-tracks video")].map((video) => video.videoWidth).join() === "640,320"`)
	v.waitFor(`/Video 1 · (8[5-9]|9\d)%\s+Video 2 · 1?\d%/.test(document.querySelector("#far-tracks").innerText)`)
	if sent := v.call().Report().Sent.Video[0]; sent.Lattice != "" {
		t.Errorf("a browser was sent %+v", sent)
	}

	v.do(chromedp.Click("#share"))
	v.waitFor(`/You · \d+%\s+Screen · \d+%/.test(document.querySelector("#near-tracks").innerText)`)
	calltest.Eventually(v, "vtpeer decodes the screen", func() bool {
		received := v.call().Report().Received.Video
		return len(received) == 2 && received[1].FramesDecoded > 5
	})
	v.photograph("tracks")
	v.do(chromedp.Click("#share"))
	v.waitFor(`document.querySelector("#near-tracks").innerText.trim() === "You"`)
}

// stopwatch times from connecting, or from a click on a channel, until a picture of a width is presented.
const stopwatch = `(window.until = (width) => new Promise((resolve) => {
	const video = document.querySelector("#far");
	const look = (_, frame) =>
		frame.width === width ? resolve(frame.presentationTime) : video.requestVideoFrameCallback(look);
	video.requestVideoFrameCallback(look);
}), window.timed = async (button, width) => {
	let began = performance.now();
	const before = window.connection, connecting = before?.connectionState !== "connected";
	document.querySelectorAll("#channels button")[button].click();
	while (connecting && window.connection === before) await new Promise((resolve) => setTimeout(resolve));
	if (connecting) connection.addEventListener("connectionstatechange", () => began = performance.now());
	return await until(width) - began;
}, true)`

func TestALateViewerSeesVideoAtOnceAndChangesChannel(t *testing.T) {
	config := calltest.Config()
	slides := calltest.Y4M(t, 60, func(frame int) *image.YCbCr { return calltest.Slide(frame / 30) })
	config.Video = []string{"pattern", slides}
	config.Bounds.Start, config.Bounds.Max = broadcast.ViewerRates(bitrate.Mbps)
	station, err := broadcast.Open(broadcast.Config{
		Video: config.Video, Names: []string{"hills", "<b>slides & notes"}, Audio: "tone", Log: config.Log,
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(station.Close)
	v := openPage(t, server.Config{Call: config, Station: station})

	// Each channel has a viewer already, so that the browser must join a running stream.
	var early []*dial.Call
	for _, query := range []string{"", "?channel=%3Cb%3Eslides+%26+notes"} {
		viewer := calltest.Config()
		viewer.Video, viewer.Audio = nil, "none"
		url, _ := whip.ParseURL(v.http.URL + "/whep" + query)
		c, err := dial.Dial(t.Context(), whip.Endpoint{URL: url}, viewer)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { c.Close() })
		calltest.WaitForMedia(t, c.Call)
		early = append(early, c)
	}

	v.waitForText("#channels", "<b>slides & notes")
	eval[bool](v, stopwatch)
	var joins, changes []float64
	for round := range 3 {
		if round > 0 {
			v.do(chromedp.Click("#call"))
		}
		joins = append(joins, eval[float64](v, "await timed(0, 640)"))
		time.Sleep(700 * time.Millisecond)
		changes = append(changes, eval[float64](v, "await timed(1, 320)"))
	}
	v.photograph("broadcast")
	t.Logf("joins took %.0f ms, and changes %.0f ms", joins, changes)
	if slices.Min(joins) > 200 {
		t.Error("joining is too slow")
	}
	if slices.Min(changes) > 200 {
		t.Error("changing channel is too slow")
	}
	if eval[int](v, `await stat("inbound-rtp", "video", "pliCount")`) > 0 {
		t.Error("the page needed a key frame")
	}
	for i, channel := range station.List() {
		if channel.JoinPictures == 0 {
			t.Errorf("%s made no join picture", channel.Name)
		}
		first := early[i].Report().Received.Video[0]
		if first.KeyFramesDecoded > channel.KeyFrames {
			t.Errorf("%s made %d key frames, and its first viewer got %d",
				channel.Name, channel.KeyFrames, first.KeyFramesDecoded)
		}
		if first.JoinPicturesDecoded > 0 {
			t.Errorf("the first viewer of %s got a newcomer's join picture", channel.Name)
		}
	}
}
