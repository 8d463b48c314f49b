package sender_test

import (
	"context"
	"fmt"
	"image"
	"log/slog"
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// stage has a flash and a beep that begin together once a minute. Its clock runs
// 100 ppm ahead of the receiver's, and its sound card 100 ppm ahead of that.
type stage struct {
	start           time.Time
	frames, samples int
}

const (
	drift = 100e-6
	// cameraLag is how long a picture takes to come out of the camera.
	cameraLag = 120 * time.Millisecond
)

func (s *stage) now() time.Time {
	return s.start.Add(time.Duration(float64(time.Since(s.start)) * (1 + drift)))
}

func showing(at time.Duration) bool { return at > time.Second && at%time.Minute < 300*time.Millisecond }

func (s *stage) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	at := time.Duration(s.frames) * 100 * time.Millisecond
	s.frames++
	time.Sleep(s.start.Add(at + cameraLag).Sub(s.now()))
	picture := image.NewYCbCr(image.Rect(0, 0, 16, 16), image.YCbCrSubsampleRatio420)
	for i := 0; showing(at) && i < len(picture.Y); i++ {
		picture.Y[i] = 235
	}
	return picture, s.start.Add(at), ctx.Err()
}

func (s *stage) ReadSamples(ctx context.Context, samples []int16) (time.Time, error) {
	at := func() time.Duration { return time.Duration(float64(s.samples) / 48000 / (1 + drift) * 1e9) }
	first := at()
	for i := range samples {
		samples[i] = 0
		if showing(at()) {
			samples[i] = int16(12000 * math.Sin(float64(s.samples)/8))
		}
		s.samples++
	}
	time.Sleep(s.start.Add(at()).Sub(s.now()))
	return s.start.Add(first), ctx.Err()
}

// onsets collects the times at which something begins.
type onsets struct {
	times []time.Duration
	last  time.Duration
}

func (o *onsets) seen(at time.Duration) {
	if at-o.last > 10*time.Second {
		o.times = append(o.times, at)
	}
	o.last = at
}

func wantTogether(t *testing.T, what string, flashes, beeps []time.Duration) {
	t.Helper()
	want.Equal(t, "flashes "+what, len(flashes), 10)
	want.Equal(t, "beeps "+what, len(beeps), 10)
	var worst time.Duration
	for i := range min(len(flashes), len(beeps)) {
		worst = max(worst, (flashes[i] - beeps[i]).Abs())
	}
	t.Logf("%s at most %v apart", what, worst)
	want.AtMost(t, "the time between them as "+what, worst, 40*ms)
}

func TestAFlashAndABeepStayTogetherForTenMinutesOfDrift(t *testing.T) {
	needsSpeed(t)
	path := filepath.Join(t.TempDir(), "call.webm")
	var flashes, beeps onsets
	synctest.Test(t, func(t *testing.T) {
		source := &stage{start: time.Now()}
		s, b, r := controlled(t, source.now)
		want.NoError(t, s.AddVideo(source))
		want.NoError(t, s.AddAudio(source))
		recorder, err := record.Create(path, slog.New(slog.DiscardHandler))
		want.NoError(t, err)
		sinks := map[webrtc.RTPCodecType]receiver.Sink{
			webrtc.RTPCodecTypeVideo: {
				OnFrame: func(frame []byte, captured time.Time) {
					recorder.WriteFrame(vp8.Codec.Frame(frame), captured.Sub(source.start))
				},
				OnPicture: func(p *image.YCbCr, _ time.Time) {
					if p.Y[0] > 128 {
						flashes.seen(time.Since(source.start))
					}
				},
			},
			webrtc.RTPCodecTypeAudio: {
				OnFrame: func(packet []byte, captured time.Time) {
					recorder.WriteFrame(opus.Codec.Frame(packet), captured.Sub(source.start))
				},
				OnSamples: func(samples []int16, _ time.Time) {
					if i := slices.IndexFunc(samples, func(s int16) bool { return s > 4000 }); i >= 0 {
						beeps.seen(time.Since(source.start) + time.Duration(i)*time.Second/48000)
					}
				},
			},
		}
		b.connection.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
			_ = r.Play(track, from, sinks[track.Kind()])
		})
		b.connect()
		ctx, stop := context.WithTimeout(t.Context(), 10*time.Minute+2*time.Second)
		defer stop()
		want.NoError(t, s.Run(ctx))
		time.Sleep(2 * time.Second)
		want.NoError(t, recorder.Close())

		// The silence between beeps is sent by DTX, and still played in full.
		want.AtMost(t, "packets of sound", s.Stats().Audio[0].PacketsSent, 6000)
		want.AtLeast(t, "samples heard", r.Stats().Audio[0].TotalSamplesReceived, 601*48000)
		want.Equal(t, "samples concealed", r.Stats().Audio[0].ConcealedSamples, 0)
	})
	wantTogether(t, "played", flashes.times, beeps.times)

	log, err := exec.Command("ffmpeg", "-nostats", "-i", path,
		"-vf", "blackdetect=d=10", "-af", "silencedetect=n=-20dB:d=10", "-f", "null", "-").CombinedOutput()
	want.NoError(t, err)
	ends := func(kind string) (times []time.Duration) {
		for _, match := range regexp.MustCompile(fmt.Sprintf(`%s_end: ?([\d.]+)`, kind)).FindAllSubmatch(log, -1) {
			seconds, _ := strconv.ParseFloat(string(match[1]), 64)
			times = append(times, time.Duration(seconds*1e9))
		}
		return times
	}
	wantTogether(t, "recorded", ends("black"), ends("silence"))
}

// farEnd is the connection that a Sender sends to.
type farEnd struct {
	connection *webrtc.PeerConnection
	connect    func()
}

// controlled returns a sender and a receiver with their interceptors. now is the sender's clock.
func controlled(t *testing.T, now func() time.Time) (*sender.Sender, farEnd, *receiver.Receiver) {
	sending, err := recovery.NewInterceptor(recovery.WithNow(now))
	want.NoError(t, err)
	receiving, err := tmmbr.NewInterceptor()
	want.NoError(t, err)
	var rate *recovery.Interceptor
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { rate = i })
	var out, in interceptor.Registry
	out.Add(sending)
	in.Add(receiving)
	near, far := vnettest.Hosts(t)
	a := vnettest.NewPeerConnection(t, near, api(newEngine(t), &out)...)
	b := vnettest.NewPeerConnection(t, far, api(newEngine(t), &in)...)
	return sender.New(a, rate), farEnd{b, func() { vnettest.Connect(t, a, b) }}, receiver.New(b, nil)
}
