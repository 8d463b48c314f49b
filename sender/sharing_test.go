package sender_test

import (
	"image"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/sender"
)

// A change of signature would otherwise only turn one of these off.
var _ interface {
	sender.AudioController
	sender.ClaimController
	sender.WeightController
	sender.FadeController
	sender.QualityController
} = (*recovery.Interceptor)(nil)

func still(p *image.YCbCr) func(int) *image.YCbCr { return func(int) *image.YCbCr { return p } }

func TestAClipBesideAStillSlideGetsMostOfTheRateAndTwoDecibelsMore(t *testing.T) {
	needsSpeed(t)
	// The squared errors of the pictures measured so far, which are every tenth.
	errors := func(s sender.TrackStats) (sum, count float64) {
		count = float64(s.FramesEncoded / fidelity.Every)
		return count * math.Pow(10, -s.PSNR/10), count
	}
	beside := func(other func(int) *image.YCbCr) (share, psnr float64) {
		synctest.Test(t, func(t *testing.T) {
			l := newLine(t, "rate=1M,delay=25ms", nil)
			want.NoError(t, l.AddVideo(paint(moving)))
			want.NoError(t, l.AddVideoWith(paint(other), sender.VideoOptions{LookAhead: 100 * ms}))
			l.start(t)
			time.Sleep(3010 * ms) // a few coarse pictures at the start would outweigh the rest
			early, earlyCount := errors(l.Stats().Video[0])
			time.Sleep(6 * time.Second)
			sent := l.Stats().Video
			all, count := errors(sent[0])
			share = float64(sent[0].BytesSent) / float64(sent[0].BytesSent+sent[1].BytesSent)
			psnr = -10 * math.Log10((all-early)/(count-earlyCount))
		})
		return share, psnr
	}
	half, even := beside(moving)
	share, psnr := beside(still(calltest.Slide(0)))
	want.Between(t, "its share beside another clip", half, 0.47, 0.53)
	want.AtLeast(t, "its share beside a slide", share, 0.85)
	want.AtLeast(t, "the gain in dB", psnr-even, 2)
}

func TestASlideDropsBelowTheFloorAndItsBufferIsWholeForTheNext(t *testing.T) {
	needsSpeed(t)
	for name, c := range map[string]struct {
		total     fixed
		lookAhead time.Duration
		ramp      int
		waits     bool
	}{
		"with a look-ahead": {2e6, 100 * ms, 550e3, false},
		"stretched":         {800e3, 40 * ms, 500e3, true},
		"without":           {2e6, 0, 550e3, true},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "delay=5ms", nil)
			l.Sender = sender.New(l.near, c.total)
			want.NoError(t, l.AddVideo(paint(moving)))
			want.NoError(t, l.AddVideoWith(paint(slides(90)), sender.VideoOptions{Priority: 1, LookAhead: c.lookAhead}))
			stop := l.start(t)
			time.Sleep(2950 * ms)
			want.Equal(t, "the rate of the still slide", l.Stats().Video[1].TargetBitrate, 50_000)
			var most int
			for range 20 {
				time.Sleep(10 * ms)
				most = max(most, l.Stats().Video[1].TargetBitrate)
			}
			want.AtLeast(t, "the rate of the ramp", most, c.ramp-1000)
			time.Sleep(200 * ms)
			stop()

			frames, _ := l.stream(1).frames()
			change := slices.IndexFunc(frames, func(f hrd.Frame) bool { return f.At > 2900*ms && f.Bits > 5000 })
			isStuffed := func(f hrd.Frame) bool { return f.At > 600*ms && f.Bits > 35_000 }
			want.Equal(t, "a frame was stuffed", slices.ContainsFunc(frames[:change], isStuffed), false)
			want.Equal(t, "the new slide waited", frames[change].At-frames[change-1].At > 40*ms, c.waits)
			want.AtLeast(t, "its bits", frames[change].Bits, 15_000)
		})
	}
}

func TestAKeyFrameLiftsASlideAndDoesNotShrinkIt(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=1M,delay=5ms", nil)
		slide := new(picture.Scaler).Scale(calltest.Slide(1), image.Pt(640, 480))
		want.NoError(t, l.AddVideo(paint(moving)))
		want.NoError(t, l.AddVideoWith(paint(still(slide)), sender.VideoOptions{LookAhead: 100 * ms}))
		l.start(t)
		time.Sleep(4 * time.Second)
		want.NoError(t, l.far.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: l.Stats().Video[1].SSRC}}))
		time.Sleep(300 * ms)
		want.AtLeast(t, "the rate for the key frame", l.Stats().Video[1].TargetBitrate, 250e3)
		time.Sleep(6 * time.Second)
		sent := l.Stats().Video[1]
		want.AtMost(t, "the rate afterwards", sent.TargetBitrate, 60e3)
		want.Equal(t, "key frames", sent.KeyFramesEncoded, 2)
		want.Equal(t, "the width", sent.FrameWidth, 640)
	})
}

func TestASlideGivesUpItsFloorInLatticeModeAndFromASlowSource(t *testing.T) {
	needsSpeed(t)
	for name, c := range map[string]struct {
		options  sender.VideoOptions
		interval time.Duration
	}{
		"lattices": {sender.VideoOptions{Lattice: sender.LatticeOptions{Shape: "2x2"}}, time.Second / 30},
		"slow":     {sender.VideoOptions{}, 300 * ms},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "rate=1M,delay=5ms", []string{sender.LatticeURI})
			source := &painted{draw: slides(int(6 * time.Second / c.interval)), interval: c.interval}
			want.NoError(t, l.AddVideo(paint(moving)))
			want.NoError(t, l.AddVideoWith(source, c.options))
			l.start(t)
			time.Sleep(11 * time.Second)
			want.AtMost(t, "the rate 5 s after a new slide", l.Stats().Video[1].TargetBitrate, 60e3)
			want.Equal(t, "the width", l.Stats().Video[1].FrameWidth, 320)
		})
	}
}

// uneven gives each stream a rate of its own.
type uneven map[uint32]int

func (uneven) TargetBitrate() int             { return 0 }
func (u uneven) FrameBitrate(ssrc uint32) int { return u[ssrc] }

func TestAnotherKindOfControllerSharesInItsOwnWayAndASlowSourceUsesItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, rates := newLine(t, "delay=5ms", nil), uneven{}
		l.Sender = sender.New(l.near, rates)
		want.NoError(t, l.AddFiller())
		want.NoError(t, l.AddVideo(&painted{draw: moving, interval: 500 * ms}))
		rates[l.Stats().Video[0].SSRC], rates[l.Stats().Video[1].SSRC] = 2e6, 60e3
		l.start(t)
		time.Sleep(20 * time.Second)
		before := l.Stats().Video
		time.Sleep(10 * time.Second)
		for i, after := range l.Stats().Video {
			rate := float64(after.BytesSent-before[i].BytesSent) * 8 / 10
			want.Between(t, "the part of its rate that a track sent", rate/float64(rates[after.SSRC]), 0.7, 1.1)
		}
	})
}

// weighing is a sender.WeightController of 1 Mbit/s, which takes no claims.
type weighing struct {
	mu      sync.Mutex
	weights map[uint32]float64
}

func (*weighing) TargetBitrate() int { return 1e6 }

func (w *weighing) SetWeight(ssrc uint32, weight float64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.weights[ssrc] = weight
}

func (w *weighing) FrameBitrate(ssrc uint32) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	var sum float64
	for _, weight := range w.weights {
		sum += weight
	}
	return int(1e6 * w.weights[ssrc] / max(sum, 1))
}

func TestAControllerThatTakesOnlyWeightsSharesByNeed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, controller := newLine(t, "delay=5ms", nil), &weighing{weights: map[uint32]float64{}}
		l.Sender = sender.New(l.near, controller)
		want.NoError(t, l.AddVideo(paint(moving)))
		want.NoError(t, l.AddVideo(paint(still(calltest.Slide(0)))))
		l.start(t)
		time.Sleep(2 * time.Second)
		want.Between(t, "the slide's rate", controller.FrameBitrate(l.Stats().Video[1].SSRC), 49_999, 50_001)
	})
}

func TestAScreenWithNoLookAheadHasItsWholeBufferForAPictureThatItGivesOnce(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=2M,delay=5ms", nil)
		want.NoError(t, l.AddVideo(paint(moving)))
		want.NoError(t, l.AddVideo(&painted{draw: calltest.Slide, interval: 5 * time.Second}))
		stop := l.start(t)
		time.Sleep(4900 * ms)
		want.Equal(t, "the rate of the still slide", l.Stats().Video[1].TargetBitrate, 50_000)
		time.Sleep(300 * ms)
		stop()
		frames, _ := l.stream(1).frames()
		frames = slices.DeleteFunc(frames, func(f hrd.Frame) bool { return f.At < 4990*ms })
		want.AtMost(t, "when the new slide is coded", frames[0].At, 5130*ms)
		want.AtLeast(t, "its bits, of which the shrunken buffer holds 10,000", frames[0].Bits, 25_000)
	})
}

func TestAScreenThatGivesOnePictureStillSharpens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=300k,delay=5ms", nil)
		source := &painted{draw: calltest.Slide, interval: time.Hour}
		want.NoError(t, l.AddVideoWith(source, sender.VideoOptions{LookAhead: 100 * ms}))
		l.start(t)
		time.Sleep(3 * time.Second)
		want.AtLeast(t, "frames", l.receiver.Stats().Video[0].FramesDecoded, 22)
		want.Equal(t, "freezes", l.receiver.Stats().Video[0].FreezeCount, 0)
	})
}
