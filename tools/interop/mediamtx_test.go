//go:build interop

package interop

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// mediaMTXConfig leaves only WebRTC and RTSP on, and those on loopback. One address serves for HTTP and for UDP.
const mediaMTXConfig = `
api: false
metrics: false
pprof: false
playback: false
rtspAddress: %[2]s
rtspTransports: [tcp]
rtmp: false
hls: false
srt: false
webrtcAddress: %[1]s
webrtcLocalUDPAddress: %[1]s
webrtcLocalTCPAddress: ""
webrtcIPsFromInterfaces: false
webrtcAdditionalHosts: [127.0.0.1]
webrtcICEServers2: []
paths:
  all_others:
`

// startMediaMTX returns the two URLs of a stream that does not exist yet. Any ending makes them another's.
func startMediaMTX(t *testing.T) (url, rtspURL string) {
	program, err := exec.LookPath(cmp.Or(os.Getenv("MEDIAMTX"), "mediamtx"))
	if err != nil {
		t.Skipf("MediaMTX is not installed: %v", err)
	}
	address, rtsp, config := freeAddress(t), freeAddress(t), filepath.Join(t.TempDir(), "mediamtx.yml")
	want.NoError(t, os.WriteFile(config, fmt.Appendf(nil, mediaMTXConfig, address, rtsp), 0o600))
	start(t, program, config).waitFor(`\[WebRTC\] (listener opened|started)`)
	return "http://" + address + "/live", "rtsp://" + rtsp + "/live"
}

func call(t *testing.T, url string, flags ...string) (result func() report.Call) {
	_, result = startVtpeer(t, append([]string{"call", url, "--ice-ip", "127.0.0.1", "--wait", "30s"}, flags...)...)
	return result
}

// view starts before its stream does, so it also has to wait for that.
func view(t *testing.T, url, duration string, flags ...string) (result func() report.Call) {
	return call(t, url+"/whep", append(flags, "--video", "none", "--audio", "none", "--duration", duration)...)
}

func firstVideo(t *testing.T, c report.Call) report.ReceivedVideo {
	t.Helper()
	if len(c.Received.Video) == 0 {
		t.Fatal("no video came")
	}
	return c.Received.Video[0]
}

func firstSound(t *testing.T, c report.Call) report.ReceivedAudio {
	t.Helper()
	if len(c.Received.Audio) == 0 {
		t.Fatal("no sound came")
	}
	return c.Received.Audio[0]
}

func TestMediaMTXCarriesAStreamThroughALinkDrop(t *testing.T) {
	url, _ := startMediaMTX(t)
	viewer := view(t, url, "18s")
	publisher := call(t, url+"/whip", "--send-only", "--duration", "23s",
		"--link", "send.rate=2M/400k@7s/2M@13s,delay=20ms,queue=1s")
	viewed, published := viewer(), publisher()

	queue := func(s report.Sample) float64 { return s.Send.QueueDelay }
	atLeast(t, "the highest target before the drop", slices.Max(during(t, published, 0, 7, target)), 800_000)
	atMost(t, "the highest target late in the drop", slices.Max(during(t, published, 10, 12.5, target)), 450_000)
	atMost(t, "the least queue late in the drop, in ms", slices.Min(during(t, published, 10, 12.5, queue)), 100)
	atLeast(t, "the highest target after the drop", slices.Max(during(t, published, 13, 23, target)), 800_000)

	frames := during(t, viewed, 14, 18, func(s report.Sample) float64 { return float64(s.Receive.Frames) })
	atLeast(t, "frames viewed", firstVideo(t, viewed).FramesDecoded, 200)
	atLeast(t, "frames viewed in the last 4 s", slices.Max(frames)-slices.Min(frames), 40)
	sound := firstSound(t, viewed)
	atLeast(t, "seconds of sound", (sound.TotalSamplesReceived-sound.ConcealedSamples)/48_000, 12)
}

func TestMediaMTXShowsAStreamWithoutSound(t *testing.T) {
	url, _ := startMediaMTX(t)
	viewer := view(t, url, "5s")
	call(t, url+"/whip", "--send-only", "--audio", "none")
	viewed := viewer()
	atLeast(t, "frames viewed", firstVideo(t, viewed).FramesDecoded, 30)
	atMost(t, "tracks of sound", len(viewed.Received.Audio), 0)
}
