package call

import (
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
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
	// recoveries counts those so far, and plan is set if the last began with this decision.
	recoveries int
	plan       *report.Recovery
}

// recoveries is how many one direction has had, and the plan of the last.
type recoveries struct {
	count int
	plan  tmmbr.Plan
}

// planSince returns the plan if its recovery came after an earlier count.
func (r recoveries) planSince(count int) *report.Recovery {
	if r.count == count {
		return nil
	}
	return report.NewRecovery(undershoot.Figures(r.plan))
}

func (d *decisions) add(incoming bool, bitrate int, reason string, recovered recoveries) {
	d.mu.Lock()
	defer d.mu.Unlock()
	last := &d.last[0]
	if incoming {
		last = &d.last[1]
	}
	change := max(bitrate-last.bitrate, last.bitrate-bitrate)
	plan := recovered.planSince(last.recoveries)
	if plan == nil && reason == last.reason && float64(change) < leastDecision*float64(last.bitrate) {
		return
	}
	if len(d.log) >= maxDecisions*sampleLimit()/maxSamples {
		d.log = slices.Delete(d.log, 0, len(d.log)/2)
	}
	*last = decision{time.Now(), incoming, bitrate, reason, recovered.count, plan}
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
		return report.Decision{
			Seconds: seconds, Direction: direction, Bitrate: made.bitrate, Reason: made.reason, Recovery: made.plan,
		}
	})
}
