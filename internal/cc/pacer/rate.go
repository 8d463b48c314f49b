package pacer

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// Rate returns how fast packets should leave, on a path that sustains limit.
// fillsLink says that this is about all of a measured link, and loss and queue are those of late.
func Rate(limit bitrate.Rate, fillsLink bool, loss float64, queue time.Duration) bitrate.Rate {
	// Loss with no queue to speak of may be trains that overflow a shallow one. And on a full link a frame
	// arrives no sooner for leaving faster, while what waits in the pacer does not hold sound up.
	if fillsLink || loss > tuning.LowLoss && queue < tuning.NoticeableBacklog {
		return max(limit.Times(tuning.GentlePacingGain), tuning.LeastGentleRate)
	}
	return max(limit.Times(tuning.PacingGain), tuning.LeastPacingRate)
}

// RepairBudget gives repairs half of the rate at most, so that no number
// of NACKs can make a sender flood the link. The zero value is full.
type RepairBudget struct {
	spent float64
	at    time.Duration
}

// Admit reports whether a repair of size bytes may be sent, and counts it if so.
func (b *RepairBudget) Admit(now time.Duration, size int, limit bitrate.Rate) bool {
	const leastBurst = 10 * mtu.MaxPayload
	rate := limit / 2
	b.spent, b.at = max(0, b.spent-rate.Bytes(now-b.at)), now
	if b.spent+float64(size) > max(rate.Bytes(tuning.MaxPacerDelay), leastBurst) {
		return false
	}
	b.spent += float64(size)
	return true
}
