package simulcast_test

import (
	"image"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/simulcast"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var hd = []image.Point{{320, 180}, {640, 360}, {1280, 720}}

func sent(parts []float64) int {
	return len(slices.DeleteFunc(slices.Clone(parts), func(part float64) bool { return part == 0 }))
}

func TestAllOfARateIsSharedAndMoreOfItNeverPausesALayer(t *testing.T) {
	var before int
	for rate := bitrate.Rate(0); rate < 5*bitrate.Mbps; rate += 50 * bitrate.Kbps {
		parts := new(simulcast.Splitter).Split(0, rate, hd)
		want.Between(t, "the sum of the parts", parts[0]+parts[1]+parts[2], 0.999, 1.001)
		want.AtLeast(t, "layers", sent(parts), max(1, before))
		before = sent(parts)
		if before > 1 {
			want.AtLeast(t, "the smallest layer's rate", rate.Times(parts[0]), 170*bitrate.Kbps)
		}
	}
	want.Equal(t, "layers at last", before, 3)
}

func TestALayerRidesOutADipAndReturnsOnlyToASteadyRate(t *testing.T) {
	var splitter simulcast.Splitter
	var now time.Duration
	for _, step := range []struct {
		what   string
		rate   bitrate.Rate
		length time.Duration
		layers int
	}{
		{"a wide link", 3 * bitrate.Mbps, time.Second, 3},
		{"a dip", 500 * bitrate.Kbps, 300 * time.Millisecond, 3},
		{"a drop", 500 * bitrate.Kbps, time.Second, 2},
		{"a rate that is barely enough", 1250 * bitrate.Kbps, 5 * time.Second, 2},
		{"a brief peak", 3 * bitrate.Mbps, 500 * time.Millisecond, 2},
		{"a lasting rise", 3 * bitrate.Mbps, time.Second, 3},
	} {
		var parts []float64
		for end := now + step.length; now < end; now += time.Second / 30 {
			parts = splitter.Split(now, step.rate, hd)
		}
		want.Equal(t, "layers after "+step.what, sent(parts), step.layers)
	}
}
