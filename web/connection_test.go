package web_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/turntest"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

func openPageInChromium(t *testing.T, config server.Config) *visit {
	return openPage(t, config, "use-fake-ui-for-media-stream", "use-fake-device-for-media-stream")
}

func modest() call.Config {
	config := calltest.Config()
	config.Bounds.Max = 400 * bitrate.Kbps
	return config
}

// TestBrowsers starts each browser once, since that is slow.
func TestBrowsers(t *testing.T) {
	for name, open := range map[string]func(*testing.T, server.Config) *visit{
		"Chromium": openPageInChromium, "Firefox": openPageInFirefox,
	} {
		t.Run(name, func(t *testing.T) {
			v := open(t, server.Config{Call: modest()})
			for _, step := range []struct {
				name string
				run  func(*visit)
			}{
				{"outage", outage},
				{"new server", newServer},
				{"one way", oneWay},
				{"simulcast", simulcast},
				{"codecs", eachCodec},
				{"path prefix", pathPrefix},
				{"room", roomBehindProxy},
			} {
				t.Run(step.name, func(inner *testing.T) {
					defer func() { v.T = t }()
					v.T = inner
					step.run(v)
				})
			}
		})
	}
}

func (v *visit) pressCall() { eval[bool](v, `(document.querySelector("#call").click(), true)`) }

// outage has the page restart ICE, and keep its call, through 10 s without media.
func outage(v *visit) {
	v.config.Call.Link = calltest.Link(v, "rate=1M,delay=10ms,queue=100ms")
	v.startServer()
	v.config.Call.Link = nil
	v.pressCall()
	v.waitForMedia()
	c, before := v.call(), v.call().LocalICE()
	choke := func(rate bitrate.Rate) {
		if err := c.Choke(rate); err != nil {
			v.Fatal(err)
		}
	}

	choke(1)
	time.Sleep(10 * time.Second)
	v.waitForText("#status", "Reconnecting")
	calltest.Eventually(v, "the page restarts ICE", func() bool { return c.LocalICE().Credentials != before.Credentials })
	frames, _ := calltest.Decoded(c)
	const shown = `await stat("inbound-rtp", "video", "framesDecoded")`
	eval[int](v, `window.decoded = [...(await connection.getStats()).values()]
		.find((s) => s.framesDecoded).framesDecoded`)
	choke(0)
	began := time.Now()
	calltest.Eventually(v, "vtpeer decodes again", func() bool {
		now, _ := calltest.Decoded(c)
		return now > frames
	})
	up := time.Since(began)
	v.waitFor(shown + " > decoded")
	v.Logf("video was back after %v at vtpeer, and by %v in the page",
		up.Round(time.Millisecond), time.Since(began).Round(time.Millisecond))
	if time.Since(began) > 6*time.Second {
		v.Error("that is too slow, even for a busy machine")
	}
	v.waitForMedia()
	if v.call() != c {
		v.Error("the page placed a new call")
	}
	v.pressCall()
	<-c.Done()
}

// newServer has the page call again by itself, after its server stops and another starts.
func newServer(v *visit) {
	v.startServer()
	v.pressCall()
	v.waitForText("#status", "Connected")
	first := v.call()
	v.server.Close()
	v.waitForText("#status", "Reconnecting")
	v.waitForText("#error", "the server is stopping")
	v.startServer()
	v.waitForMedia()
	if v.call() == first {
		v.Error("it has the old call")
	}
	v.wantNoError()
	v.pressCall()
	<-v.call().Done()
}

// offer calls as any other WHIP client would. add is given `connection` and the camera's `audio` and `video`.
func (v *visit) offer(path, add string) (hangUp func()) {
	eval[bool](v, fmt.Sprintf(`{
		const stream = await navigator.mediaDevices.getUserMedia({ audio: true, video: { width: 640, height: 480 } });
		const [[audio], [video]] = [stream.getAudioTracks(), stream.getVideoTracks()];
		const connection = new RTCPeerConnection();
		window.hangUp = () => (connection.close(), audio.stop(), video.stop(), true);
		connection.ontrack = ({ track }) => {
			const player = document.createElement(track.kind);
			player.srcObject = new MediaStream([track]);
			player.play().catch(() => {});
		};
		%s;
		await connection.setLocalDescription();
		const headers = { "Content-Type": "application/sdp" };
		const response = await fetch(%q, { method: "POST", headers, body: connection.localDescription.sdp });
		await connection.setRemoteDescription({ type: "answer", sdp: await response.text() });
		return true;
	}`, add, path))
	return func() {
		eval[bool](v, "hangUp()")
		_ = v.call().Close()
	}
}

func oneWay(v *visit) {
	v.startServer()
	const sees = `await stat("inbound-rtp", "video", "framesDecoded") > 5`
	const hears = heard + " > 9600"
	const viewer = `for (const kind of ["audio", "video"]) connection.addTransceiver(kind, { direction: "recvonly" })`
	for _, c := range []struct {
		path, add, page string
		video, audio    bool
	}{
		{"/whip", `connection.addTrack(audio)`, hears, false, true},
		{"/whip", `connection.addTrack(video)`, sees, true, false},
		{"/whep", viewer, sees + " && " + hears, false, false},
	} {
		hangUp := v.offer(c.path, c.add)
		v.waitFor(c.page)
		calltest.Eventually(v, "vtpeer has the media of "+c.add, func() bool {
			frames, samples := calltest.Decoded(v.call())
			return frames > 5 == c.video && samples > 9600 == c.audio
		})
		hangUp()
	}
}

func simulcast(v *visit) {
	v.startServer()
	defer v.offer("/whip", `connection.addTransceiver(video, { direction: "sendonly", sendEncodings: [
		{ rid: "low", scaleResolutionDownBy: 2 }, { rid: "high", scaleResolutionDownBy: 1 }] })`)()
	calltest.Eventually(v, "vtpeer decodes two layers of different sizes", func() bool {
		layers := slices.DeleteFunc(v.call().Report().Received.Video, func(layer report.ReceivedVideo) bool {
			return layer.FramesDecoded < 10
		})
		return len(layers) == 2 && layers[0].FrameWidth != layers[1].FrameWidth
	})
}

func TestThePageLearnsOfTURNByItsTokenAndCallsThroughIt(t *testing.T) {
	config := modest()
	config.ICEServers, config.AcceptsPeer = []iceserver.Server{turntest.OnLoopback(t).TCP}, turntest.RelayIP.Equal
	v := openPageInChromium(t, server.Config{Call: config, Token: "sesame"})
	eval[string](v, `document.querySelector("#token").value = "sesame"`)
	v.pressCall()
	v.waitForMedia()
}
