package adapt

import (
	"fmt"
	"image"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

const second = time.Second

// camera feeds an adapter, and notes each change of format.
type camera struct {
	Adapter
	now       time.Duration
	size      image.Point
	fps       time.Duration
	quantizer int
	// perFrame is the time that a whole picture takes to encode.
	perFrame time.Duration
	// leastBytes is the smallest that a frame can be.
	leastBytes int
	formats    []string
	keyIsDue   bool
}

func newCamera() *camera { return &camera{size: image.Pt(640, 480), fps: 30, quantizer: 30} }

// run sends at a rate. At zero, one frame a second is let through at the least rate.
func (c *camera) run(kbps bitrate.Rate, length time.Duration) *camera {
	for end := c.now + length; c.now < end; c.now += second / c.fps {
		size, interval, ok := c.Take(c.now, c.size)
		if !ok || kbps == 0 && c.now%second >= second/c.fps {
			continue
		}
		took := time.Duration(float64(c.perFrame) * pixels(size) / pixels(c.size))
		c.OnEncoded(Encoded{max(kbps, 20) * bitrate.Kbps, c.leastBytes, vp8.Quality(c.quantizer), took, c.keyIsDue})
		format := fmt.Sprintf("%dx%d@%.0f", size.X, size.Y, 1/interval.Seconds())
		if c.now > second && (len(c.formats) == 0 || c.formats[len(c.formats)-1] != format) {
			c.formats = append(c.formats, format)
		}
	}
	return c
}

func (c *camera) want(t *testing.T, formats string, limit Limit) {
	t.Helper()
	if got := strings.Join(c.formats, " "); got != formats {
		t.Errorf("sent %s, want %s", got, formats)
	}
	if c.Limit() != limit {
		t.Errorf("limited by %s, want %s", c.Limit(), limit)
	}
}

func TestFormatsFollowTheRateDownAndUp(t *testing.T) {
	c := newCamera()
	for _, kbps := range []bitrate.Rate{1000, 200, 120, 70, 45, 25, 18} {
		c.run(kbps, 5*second)
	}
	c.want(t, "640x480@30 480x360@30 320x240@30 320x240@15 240x180@15 160x120@15 160x120@10", Bandwidth)
	c.formats = nil
	c.run(1000, 3*second).want(t, "160x120@10 640x480@30", None)
}

func TestAnUndershootOrAnOutageChangesNothing(t *testing.T) {
	c := newCamera().run(2000, 5*second).run(50, 1500*time.Millisecond).run(400, 5*second)
	c.run(0, 20*second).run(400, 5*second).want(t, "640x480@30", None)
}

func TestFramesTooLargeToComeOftenAreNoOutage(t *testing.T) {
	c := newCamera()
	c.size, c.leastBytes = image.Pt(1920, 1080), 3000
	c.run(0, 5*second).want(t, "1920x1080@30 180x100@15", Bandwidth)
}

func TestARateNearAStepDoesNotFlap(t *testing.T) {
	c := newCamera()
	for range 20 {
		c.run(220, 4*second).run(300, 4*second)
	}
	c.want(t, "640x480@30 480x360@30", Bandwidth)

	c = newCamera()
	for range 20 {
		c.run(200, 5*second).run(600, 5*second)
	}
	if len(c.formats) > 6 {
		t.Errorf("under wide swings it sent %v", c.formats)
	}
}

func TestASlideKeepsItsSizeAndWinsItBack(t *testing.T) {
	c := newCamera()
	c.quantizer = 2
	c.run(100, 10*second).want(t, "640x480@30", None)
	c.quantizer = 50
	c.run(100, 5*second)
	c.quantizer = 2
	c.run(100, 10*second).want(t, "640x480@30 320x240@30 480x360@30 640x480@30", None)
}

func TestASlowEncoderShedsLoadUntilItIsFastAgain(t *testing.T) {
	c := newCamera()
	c.size, c.fps, c.perFrame = image.Pt(1920, 1080), 60, 70*time.Millisecond
	c.run(8000, 30*second).want(t, "1920x1080@60 960x540@30", CPU)
	c.perFrame = 5 * time.Millisecond
	c.run(8000, 5*second).want(t, "1920x1080@60 960x540@30 1920x1080@60", None)
}

func TestATurnedCameraKeepsItsRungAndASmallOneItsSize(t *testing.T) {
	c := newCamera().run(120, 5*second)
	c.size = image.Pt(480, 640)
	c.run(120, 5*second).want(t, "640x480@30 320x240@30 240x320@30", Bandwidth)

	c = newCamera()
	c.size = image.Pt(161, 121)
	c.run(25, 5*second).want(t, "161x121@30 161x121@15", Bandwidth)
}

func TestAKeyFrameThatIsDueAnywayBringsAStepDownForward(t *testing.T) {
	c := newCamera().run(1000, 2*second).run(50, 1800*time.Millisecond)
	c.want(t, "640x480@30", None)
	c.keyIsDue = true
	c.run(50, 100*time.Millisecond)
	if len(c.formats) < 2 {
		t.Errorf("sent %v", c.formats)
	}
}
