package jitter

import (
	"slices"
	"time"
)

// repairWaits remembers the longest wait for a repair in each of the last
// seconds. Loss that keeps coming is worth waiting for, and one overflow is not.
type repairWaits struct {
	longest [8]time.Duration
	second  int64
}

// recurring is in how many of those seconds a repair must have been needed.
const recurring = 3

func (w *repairWaits) add(now, wait time.Duration) {
	w.advance(now)
	w.longest[0] = max(w.longest[0], wait)
}

func (w *repairWaits) advance(now time.Duration) {
	if passed := min(int64(now/time.Second)-w.second, int64(len(w.longest))); passed > 0 {
		copy(w.longest[passed:], w.longest[:])
		clear(w.longest[:passed])
		w.second = int64(now / time.Second)
	}
}

// needed returns how long to wait for repairs.
func (w *repairWaits) needed(now time.Duration) time.Duration {
	w.advance(now)
	sorted := w.longest
	slices.Sort(sorted[:])
	if sorted[len(sorted)-recurring] == 0 {
		return 0
	}
	return sorted[len(sorted)-1]
}
