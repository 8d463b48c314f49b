package cc

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

func TestOnlyASmallShortfallIsMadeUp(t *testing.T) {
	const most = 1 + tuning.MaxLift - float64(tuning.RTCPAllowance/bitrate.Mbps)
	for takes, want := range map[float64]float64{1: 1, 1.1: 1, 0.97: 1 / 0.97, 0.9: most, 0.3: 1} {
		var s shortfall
		var asked bitrate.Rate
		for now := time.Second; now < 20*time.Second; now += tuning.PollInterval {
			asked = s.limit(now, bitrate.Mbps)
			s.bytes += int(asked.Times(takes).Bytes(tuning.PollInterval))
		}
		if math.Abs(float64(asked/bitrate.Mbps)-want) > 0.003 {
			t.Errorf("a sender that takes %v of its limit is asked for %v", takes, asked)
		}
	}
}
