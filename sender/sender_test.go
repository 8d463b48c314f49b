package sender_test

import (
	"context"
	"errors"
	"image"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// camera gives flat pictures, each brighter than the last, at uneven times and after a varying wait.
type camera struct {
	gaps     []time.Duration
	captured []time.Time
	end      error
}

func (c *camera) ReadPicture(context.Context) (*image.YCbCr, time.Time, error) {
	n := len(c.captured)
	if n == len(c.gaps) {
		return nil, time.Time{}, c.end
	}
	time.Sleep(c.gaps[n])
	picture := image.NewYCbCr(image.Rect(0, 0, 64+n/4*32, 48), image.YCbCrSubsampleRatio420)
	for i := range picture.Y {
		picture.Y[i] = byte(20 * n)
	}
	c.captured = append(c.captured, time.Now().Add(-time.Duration(n%3)*time.Millisecond))
	return picture, c.captured[n], nil
}

// skipping allows every frame but the third.
type skipping struct{ frames atomic.Int32 }

func (*skipping) TargetBitrate() int { return 500_000 }

func (s *skipping) FrameBitrate(uint32) int {
	if s.frames.Add(1) == 3 {
		return 0
	}
	return 500_000
}

func connection(t *testing.T, host transport.Net) *webrtc.PeerConnection {
	return vnettest.NewPeerConnection(t, host, webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
}

func TestPicturesArriveWithTheirCaptureTimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := vnettest.Hosts(t)
		a, b := connection(t, near), connection(t, far)
		source := &camera{gaps: []time.Duration{0, 33 * ms, 50 * ms, 10 * ms, 700 * ms, 33 * ms}, end: io.EOF}
		s, r := sender.New(a, &skipping{}), receiver.New(b, nil)
		want.NoError(t, s.AddVideo(source))
		type shown struct {
			brightness byte
			captured   time.Time
		}
		pictures := make(chan shown, 10)
		b.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
			show := func(p *image.YCbCr, captured time.Time) { pictures <- shown{p.Y[0], captured} }
			_ = r.Play(track, from, receiver.Sink{OnPicture: show})
		})
		vnettest.Connect(t, a, b)
		want.NoError(t, s.Run(t.Context()))

		first := <-pictures
		for _, n := range []int{1, 3, 4, 5} {
			got := <-pictures
			off := got.captured.Sub(first.captured) - source.captured[n].Sub(source.captured[0])
			want.Equal(t, "the picture", int(got.brightness+10)/20, n)
			want.AtMost(t, "the error in its time", off.Abs(), 20*time.Microsecond)
		}
		sent, received := s.Stats().Video[0], r.Stats().Video[0]
		want.Equal(t, "frames skipped", sent.FramesSkipped, 1)
		want.Equal(t, "key frames", sent.KeyFramesEncoded, 2)
		want.Equal(t, "the last width", received.FrameWidth, 96)
		want.Equal(t, "freezes", received.FreezeCount, 1)
		want.Equal(t, "bytes received", received.BytesReceived, sent.BytesSent)
	})
}

func TestAFailingSourceStopsTheOthersAndIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := vnettest.Hosts(t)
		s := sender.New(connection(t, near), &skipping{})
		want.NoError(t, s.AddFiller())
		want.NoError(t, s.AddVideo(&camera{end: errors.New("unplugged")}))
		if err := s.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "video: unplugged") {
			t.Errorf("got %v", err)
		}
	})
}

func TestOptionsOutOfRangeAreRefused(t *testing.T) {
	for _, options := range []sender.VideoOptions{{Priority: -1}, {LookAhead: time.Minute}} {
		if sender.New(nil, fixed(0)).AddVideoWith(nil, options) == nil {
			t.Errorf("%+v was taken", options)
		}
	}
}

// echo is a sender.RelaySource.
type echo struct{ *painted }

func (echo) Relays() {}

func TestARelayedPictureHasNoPSNR(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "delay=5ms", nil)
		want.NoError(t, l.AddVideo(paint(moving)))
		want.NoError(t, l.AddVideo(echo{paint(moving)}))
		l.start(t)
		time.Sleep(700 * ms)
		want.AtLeast(t, "the original's", l.Stats().Video[0].PSNR, 20)
		want.Equal(t, "the relayed one's", l.Stats().Video[1].PSNR, 0)
	})
}
