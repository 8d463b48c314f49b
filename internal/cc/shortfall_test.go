package cc

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

func TestOnlyASmallShortfallIsMadeUp(t *testing.T) {
	for takes, want := range map[float64]float64{1: 1, 1.1: 1, 0.96: 1 / 0.96, 0.9: 1 + maxLift, 0.3: 1} {
		var s shortfall
		var asked bitrate.Rate
		for now := time.Second; now < 20*time.Second; now += PollInterval {
			asked = s.limit(now, bitrate.Mbps)
			s.bytes += int(asked.Times(takes).Bytes(PollInterval))
		}
		if math.Abs(float64(asked/bitrate.Mbps)-want) > 0.003 {
			t.Errorf("a sender that takes %v of its limit is asked for %v", takes, asked)
		}
	}
}
