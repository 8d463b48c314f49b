package fidelity_test

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

// follow codes a scene at the rate that s asks for. The scene reaches 46 dB at needed, and gains slope by a doubling.
func follow(s *fidelity.Sufficiency, needed bitrate.Rate, slope float64, length time.Duration) (kbps float64) {
	for range length / interval {
		rate := s.Rate()
		if rate == 0 {
			rate = 300 * bitrate.Kbps
		}
		s.Add(rate, 46+slope*math.Log2(float64(rate/needed)), interval)
	}
	return float64(s.Rate() / bitrate.Kbps)
}

func TestTheSufficientRateIsFoundWhateverTheScenesSlope(t *testing.T) {
	for _, slope := range []float64{2, 3, 5} {
		want.Between(t, "kbit/s", follow(new(fidelity.Sufficiency), bitrate.Mbps, slope, 10*time.Second), 900, 1100)
	}
}

func TestTheSufficientRateRisesAtOnceAndFallsSlowly(t *testing.T) {
	var s fidelity.Sufficiency
	follow(&s, 500*bitrate.Kbps, 3, 10*time.Second)
	want.Between(t, "kbit/s in a harder scene", follow(&s, 2*bitrate.Mbps, 3, 700*time.Millisecond), 1300, 2000)
	follow(&s, 2*bitrate.Mbps, 3, 10*time.Second)
	want.Between(t, "kbit/s in a lull", follow(&s, 500*bitrate.Kbps, 3, 700*time.Millisecond), 1400, 2000)
}
