package adapt

import (
	"fmt"
	"image"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const second = time.Second

// camera feeds an adapter, by way of a model of an encoder, and notes each change of format.
type camera struct {
	Adapter
	now    time.Duration
	source *image.YCbCr
	fps    time.Duration
	// hardness is the bytes that a pixel takes at the coarsest quantizer, at 30 frames a second.
	hardness float64
	// perFrame is the time that a whole picture takes to encode.
	perFrame time.Duration
	formats  []string
	keyIsDue bool
}

// ripples returns a picture with detail at every scale, as a camera's has.
func ripples(width, height int, contrast float64) *image.YCbCr {
	p := picture.Reuse(nil, image.Pt(width, height))
	for x := range width {
		level := 128.0
		for period := 3.0; period < 100; period *= 1.7 {
			level += contrast * math.Sqrt(period) * math.Sin(2*math.Pi*float64(x)/period)
		}
		for y := range height {
			p.Y[y*p.YStride+x] = byte(max(0, min(level, 255)))
		}
	}
	return p
}

// newCamera's pictures take 150 kbit/s at the coarsest quantizer.
func newCamera() *camera { return &camera{source: ripples(640, 480, 2), fps: 30, hardness: 0.002} }

// run sends at a rate. At zero, one frame a second is let through at the least rate.
func (c *camera) run(kbps bitrate.Rate, length time.Duration) *camera {
	for end := c.now + length; c.now < end; c.now += second / c.fps {
		size, interval, ok := c.Take(c.now, c.source.Rect.Size())
		if !ok || kbps == 0 && c.now%second >= second/c.fps {
			continue
		}
		c.OnEncoded(c.encode(size, interval, max(kbps, 20)*bitrate.Kbps))
		format := fmt.Sprintf("%dx%d@%.0f", size.X, size.Y, 1/interval.Seconds())
		if c.now > second && (len(c.formats) == 0 || c.formats[len(c.formats)-1] != format) {
			c.formats = append(c.formats, format)
		}
	}
	return c
}

// encode halves a frame's step for twice the bytes. A smaller picture has more detail in a pixel, and so more error.
func (c *camera) encode(size image.Point, interval time.Duration, rate bitrate.Rate) Encoded {
	least := c.hardness * pixels(size) * math.Sqrt(30*interval.Seconds())
	bytes, shrunk := max(least, rate.Bytes(interval)), pixels(size)/pixels(c.source.Rect.Size())
	return Encoded{
		Rate: rate, Bytes: int(bytes), Quality: coarsest + codec.Quality(20*math.Log10(bytes/least)),
		Source: c.source, Distortion: 20 * least / bytes / math.Sqrt(shrunk),
		Took: time.Duration(float64(c.perFrame) * shrunk), KeyIsDue: c.keyIsDue,
	}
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
	for _, kbps := range []bitrate.Rate{1000, 200, 100, 50, 20} {
		c.run(kbps, 8*second)
	}
	c.want(t, "640x480@30 320x240@30 160x120@15", Bandwidth)
	c.formats = nil
	c.run(1000, 4*second).want(t, "160x120@15 640x480@30", None)
}

func TestAtOneRateASoftPictureIsScaledDownAndASharpOneIsNot(t *testing.T) {
	c := newCamera()
	c.run(250, 10*second).want(t, "640x480@30", None)
	c.source = ripples(640, 480, 0.5)
	c.run(250, 10*second).want(t, "640x480@30 320x240@30", Bandwidth)
}

func TestTextStaysLegibleThoughFramesMustBeSkipped(t *testing.T) {
	c := newCamera()
	c.source = ripples(640, 480, 0)
	for i := 0; i < len(c.source.Y); i += 5 {
		c.source.Y[i] = 0
	}
	c.hardness = 0.1
	c.run(200, 20*second).want(t, "640x480@30", None)
}

func TestAnUndershootOrAnOutageChangesNothing(t *testing.T) {
	c := newCamera().run(2000, 5*second).run(50, 1500*time.Millisecond).run(400, 5*second)
	c.run(0, 20*second).run(400, 5*second).want(t, "640x480@30", None)
}

func TestFramesTooLargeToComeOftenAreNoOutage(t *testing.T) {
	c := newCamera()
	c.source = ripples(1920, 1080, 2)
	c.run(0, 15*second).want(t, "1920x1080@30 360x202@15", Bandwidth)
}

func TestARateNearAStepDoesNotFlap(t *testing.T) {
	c := newCamera()
	for range 20 {
		c.run(120, 4*second).run(170, 4*second)
	}
	c.want(t, "640x480@30 320x240@30", Bandwidth)

	c = newCamera()
	for range 20 {
		c.run(100, 5*second).run(600, 5*second)
	}
	if len(c.formats) > 6 {
		t.Errorf("under wide swings it sent %v", c.formats)
	}
}

func TestASlideKeepsItsSizeAndWinsItBack(t *testing.T) {
	c := newCamera()
	c.hardness = 0.0001
	c.run(50, 10*second).want(t, "640x480@30", None)
	c.hardness = 0.002
	c.run(50, 5*second)
	c.hardness = 0.0001
	c.run(50, 5*second).want(t, "640x480@30 320x240@30 640x480@30", None)
}

func TestASlowEncoderShedsLoadUntilItIsFastAgain(t *testing.T) {
	c := newCamera()
	c.source, c.fps, c.perFrame = ripples(1920, 1080, 2), 60, 70*time.Millisecond
	c.run(8000, 30*second).want(t, "1920x1080@60 960x540@30", CPU)
	c.perFrame = 5 * time.Millisecond
	c.run(8000, 5*second).want(t, "1920x1080@60 960x540@30 1920x1080@60", None)
}

func TestATurnedCameraKeepsItsRungAndASmallOneItsSize(t *testing.T) {
	c := newCamera().run(50, 5*second)
	c.source = ripples(480, 640, 2)
	c.run(50, 5*second).want(t, "640x480@30 320x240@30 240x320@30", Bandwidth)

	c = newCamera()
	c.source, c.hardness = ripples(161, 121, 2), 0.006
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

func TestTheEncoderIsThoroughOnlyWhereThatShowsAndIsQuick(t *testing.T) {
	for _, c := range []struct {
		kbps     bitrate.Rate
		perFrame time.Duration
		want     bool
	}{{300, 3 * time.Millisecond, true}, {300, 20 * time.Millisecond, false}, {3000, 3 * time.Millisecond, false}} {
		camera := newCamera()
		camera.perFrame = c.perFrame
		if got := camera.run(c.kbps, 2*second).Thorough(); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
