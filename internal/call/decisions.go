package call

import (
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
)

const (
	// maxDecisions is about an hour on a lively link. Beyond it, the older half is dropped.
	maxDecisions = 10_000
	// leastDecision is the share by which a rate must move, for the same reason, to be a new decision.
	leastDecision = 0.05
)

// decisions logs the changes of rate in both directions.
type decisions struct {
	mu   sync.Mutex
	log  []decision
	last [2]decision
}

type decision struct {
	at       time.Time
	incoming bool
	bitrate  int
	reason   string
}

func (d *decisions) add(incoming bool, bitrate int, reason string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	last := &d.last[0]
	if incoming {
		last = &d.last[1]
	}
	change := max(bitrate-last.bitrate, last.bitrate-bitrate)
	if reason == last.reason && float64(change) < leastDecision*float64(last.bitrate) {
		return
	}
	if len(d.log) >= maxDecisions*sampleLimit()/maxSamples {
		d.log = slices.Delete(d.log, 0, len(d.log)/2)
	}
	*last = decision{time.Now(), incoming, bitrate, reason}
	d.log = append(d.log, *last)
}

func (d *decisions) report(began time.Time) []report.Decision {
	d.mu.Lock()
	defer d.mu.Unlock()
	if began.IsZero() {
		return []report.Decision{}
	}
	return each(d.log, func(made decision) report.Decision {
		direction := "send"
		if made.incoming {
			direction = "receive"
		}
		seconds := report.Seconds(max(0, made.at.Sub(began)))
		return report.Decision{Seconds: seconds, Direction: direction, Bitrate: made.bitrate, Reason: made.reason}
	})
}
