package sender_test

import (
	"context"
	"image"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const ms = time.Millisecond

// needsSpeed also lets the test run beside others, since it keeps one processor busy.
func needsSpeed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	t.Parallel()
}

// background runs something until the test ends or stop is called.
func background(t *testing.T, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

var filmed = struct {
	sync.Mutex
	draw   func(int) *image.YCbCr
	frames map[int]*image.YCbCr
}{draw: calltest.Camera(), frames: map[int]*image.YCbCr{}}

// moving is calltest.Camera, with each picture painted once for all tests. It must not be changed.
func moving(frame int) *image.YCbCr {
	filmed.Lock()
	defer filmed.Unlock()
	if filmed.frames[frame] == nil {
		filmed.frames[frame] = picture.Copy(nil, filmed.draw(frame))
	}
	return filmed.frames[frame]
}

// slides has a new one every so many frames.
func slides(every int) func(int) *image.YCbCr {
	number, page := -1, (*image.YCbCr)(nil)
	return func(frame int) *image.YCbCr {
		if frame/every != number {
			number, page = frame/every, calltest.Slide(frame/every)
		}
		return page
	}
}

// painted is a source of one picture each interval.
type painted struct {
	draw     func(frame int) *image.YCbCr
	interval time.Duration
	frame    int
}

func paint(draw func(frame int) *image.YCbCr) *painted {
	return &painted{draw: draw, interval: time.Second / 30}
}

func (p *painted) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	if p.frame > 0 {
		select {
		case <-time.After(p.interval):
		case <-ctx.Done():
		}
	}
	p.frame++
	return p.draw(p.frame - 1), time.Now(), ctx.Err()
}

// voice is a source of gliding harmonics, or of silence at an amplitude of zero.
type voice struct {
	amplitude float64
	samples   int
}

func (v *voice) ReadSamples(ctx context.Context, samples []int16) (time.Time, error) {
	captured := time.Now()
	for i := range samples {
		s := float64(v.samples+i) / 48000
		phase := 2*math.Pi*160*s + 15*math.Sin(2*math.Pi*3.3*s)
		samples[i] = int16(v.amplitude * (math.Sin(phase) + math.Sin(3*phase)/2 + math.Sin(7*phase)/3))
	}
	v.samples += len(samples)
	time.Sleep(time.Duration(len(samples)) * time.Second / 48000)
	return captured, ctx.Err()
}

// fixed allows one rate, and is no other kind of controller.
type fixed int

func (f fixed) TargetBitrate() int      { return int(f) }
func (f fixed) FrameBitrate(uint32) int { return int(f) }

// inBubble runs a subtest in virtual time.
func inBubble(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}
