//go:build interop

package interop

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// streamServerConfig serves one stream by four protocols on loopback, to a user with a password.
const streamServerConfig = `
webrtc: false
rtspAddress: %s
rtspTransports: [tcp]
rtmpAddress: %s
srtAddress: %s
hlsAddress: %s
hlsVariant: mpegts
hlsAlwaysRemux: true
authInternalUsers:
  - {user: ann, pass: hunter2, permissions: [{action: publish}, {action: read}]}
paths:
  live:
`

// startStreamServer returns the stream's URL by each scheme.
func startStreamServer(t *testing.T) (server *process, urls map[string]string) {
	program, err := exec.LookPath(cmp.Or(os.Getenv("MEDIAMTX"), "mediamtx"))
	if err != nil {
		t.Skipf("MediaMTX is not installed: %v", err)
	}
	rtsp, rtmp, srt, hls := freeAddress(t), freeAddress(t), freeAddress(t), freeAddress(t)
	config := filepath.Join(t.TempDir(), "mediamtx.yml")
	want.NoError(t, os.WriteFile(config, fmt.Appendf(nil, streamServerConfig, rtsp, rtmp, srt, hls), 0o600))
	server = start(t, program, config)
	server.waitFor(`\[SRT\] (listener opened|started)`)
	return server, map[string]string{
		"RTSP": "rtsp://ann:hunter2@" + rtsp + "/live",
		"RTMP": "rtmp://" + rtmp + "/live?user=ann&pass=hunter2",
		"SRT":  "srt://" + srt + "?streamid=read:live:ann:hunter2",
		"HLS":  "http://ann:hunter2@" + hls + "/live/index.m3u8",
	}
}

// publishSignals sends a flash and a beep together, once a second, until stop is called.
// Each picture's colour tells the time at which it was made, in tenths of a second.
func publishSignals(t *testing.T, url string) (stop func()) {
	const (
		flash = "color=black:64x64:r=25,realtime,geq=lum='if(lt(mod(T,1),0.19),235,16)':" +
			"cb='16+mod(floor(10*time(0)),200)':cr=128"
		beep = "aevalsrc='0.8*lt(mod(t,1),0.2)*sin(2000*PI*t)':s=48000"
	)
	publisher := exec.Command("ffmpeg", "-v", "error", "-filter_complex", flash+";"+beep, "-c:v", "libx264",
		"-tune", "zerolatency", "-g", "25", "-c:a", "aac", "-muxdelay", "0.02",
		"-f", "rtsp", "-rtsp_transport", "tcp", url)
	want.NoError(t, publisher.Start())
	stop = sync.OnceFunc(func() {
		_ = publisher.Process.Kill()
		_ = publisher.Wait() // it was killed
	})
	t.Cleanup(stop)
	return stop
}

// onsets are the capture times at which a signal began.
type onsets struct {
	mu    sync.Mutex
	times []time.Time
	last  time.Time
}

func (o *onsets) note(at time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if at.Sub(o.last) > 400*time.Millisecond {
		o.times = append(o.times, at)
	}
	o.last = at
}

func (o *onsets) since(start time.Time) []time.Time {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(o.times), start.After)
}

// reader follows the signals in a URL.
type reader struct {
	log            logtest.Book
	flashes, beeps onsets
	// age is that of the last picture.
	age atomic.Int64
}

func (r *reader) read(ctx context.Context, url string) error {
	video, audio, err := source.OpenBoth(url, r.log.Logger())
	if err != nil {
		return err
	}
	defer video.Close()
	defer audio.Close()
	var listening sync.WaitGroup
	defer listening.Wait()
	listening.Go(func() {
		samples := make([]int16, codec.PacketSamples/4)
		for at, err := audio.ReadSamples(ctx, samples); err == nil; at, err = audio.ReadSamples(ctx, samples) {
			if slices.Max(samples) > 8000 {
				r.beeps.note(at)
			}
		}
	})
	for picture, at, err := video.ReadPicture(ctx); err == nil; picture, at, err = video.ReadPicture(ctx) {
		const tenth, cycle, black = 100, 200, 16
		tenths := (time.Now().UnixMilli()/tenth - int64(picture.Cb[0]) + black + 1) % cycle
		r.age.Store((tenths - 1) * tenth)
		if picture.Y[0] > 128 {
			r.flashes.note(at)
		}
	}
	return nil
}

// awaitSync waits for some flashes after a time, and returns how far the last is from its beep.
func (r *reader) awaitSync(t *testing.T, start time.Time) (flash time.Time, apart time.Duration) {
	const flashes = 6
	calltest.Eventually(t, "flashes come", func() bool { return len(r.flashes.since(start)) > flashes })
	flash, apart = r.flashes.since(start)[flashes-1], time.Hour
	for _, beep := range r.beeps.since(start) {
		apart = min(apart, beep.Sub(flash).Abs())
	}
	return flash, apart
}

func TestURLsPlayInSyncAndComeBackWithTheirPublisher(t *testing.T) {
	server, urls := startStreamServer(t)
	stop := publishSignals(t, urls["RTSP"])
	server.waitFor(`is converting into HLS`)
	readers := map[string]*reader{}
	var reading sync.WaitGroup
	t.Cleanup(reading.Wait)
	for name, url := range urls {
		r := new(reader)
		readers[name] = r
		reading.Go(func() {
			if err := r.read(t.Context(), url); err != nil {
				t.Error(err)
			}
		})
	}
	check := func(when string) {
		start := time.Now()
		for name, r := range readers {
			flash, apart := r.awaitSync(t, start)
			t.Logf("%s, %s: the sixth flash came after %v", name, when, flash.Sub(start))
			atMost(t, name+", "+when+": the time between flash and beep", apart, 80*time.Millisecond)
			if name != "HLS" {
				atMost(t, name+", "+when+": the picture's age in ms", r.age.Load(), 800)
			}
		}
	}
	check("at first")
	for _, scheme := range []string{"RTSP", "RTMP", "SRT"} {
		connections := 0
		for line := range strings.Lines(server.output.String()) {
			if strings.Contains(line, "["+scheme+"]") && strings.Contains(line, "is reading from path") {
				connections++
			}
		}
		want.Equal(t, "connections by "+scheme, connections, 1)
	}

	stop()
	for _, r := range readers {
		calltest.Eventually(t, "the loss is noticed", func() bool { return strings.Contains(r.log.String(), "opened yet") })
	}
	publishSignals(t, urls["RTSP"])
	check("after the break")
	for name, r := range readers {
		t.Logf("%s logged:\n%s", name, &r.log)
		want.Contains(t, r.log.String(), "is back")
		want.Lacks(t, r.log.String(), "hunter")
	}
}
