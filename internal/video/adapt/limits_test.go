package adapt

import (
	"image"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

func TestAPictureShrinksToTheAreaAndTheSidesThatAPeerAllows(t *testing.T) {
	for _, c := range []struct {
		format       string
		source, want image.Point
	}{
		{"", image.Pt(4096, 2304), image.Pt(4096, 2304)},
		{"max-fs=1200", image.Pt(639, 479), image.Pt(639, 479)},
		{"max-fs=3600", image.Pt(1920, 1080), image.Pt(1280, 720)},
		{"max-fs=300", image.Pt(480, 640), image.Pt(240, 320)},
		{"max-fs=1200", image.Pt(3104, 64), image.Pt(1552, 32)}, // the side is RFC 7741's example
		{"max-fs=1", image.Pt(4000, 1), image.Pt(16, 2)},
	} {
		if got := fit(c.source, vp8.Codec.Video.Limits(codec.ParseParameters(c.format))); got != c.want {
			t.Errorf("%v within %q is %v, want %v", c.source, c.format, got, c.want)
		}
	}
}

func TestAJitteringSourceIsThinnedToThePeersFrameRateAndNoFurther(t *testing.T) {
	for _, c := range []struct{ source, limit int }{{30, 30}, {30, 29}, {30, 24}, {60, 25}, {30, 1}, {10, 30}} {
		a, random, taken := Adapter{Limits: codec.VideoLimits{FrameRate: c.limit}}, rand.New(rand.NewPCG(1, 1)), 0
		for frame := range 20 * c.source {
			jitter := time.Duration(random.IntN(10)) * time.Millisecond
			if _, _, ok := a.Take(time.Duration(frame)*second/time.Duration(c.source)+jitter, image.Pt(64, 48)); ok {
				taken++
			}
		}
		if want := 20 * min(c.source, c.limit); max(taken-want, want-taken) > 1 {
			t.Errorf("%+v: %d frames in 20 s", c, taken)
		}
	}
}
