// Package breaker holds the circuit breakers of RFC 8083. docs/controller.md says where they differ from it, and why.
package breaker

import (
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const (
	// intervals of reporting make a timeout (section 4.1), and the longest CB_INTERVAL (section 4.3).
	intervals = 3
	timeout   = intervals * tuning.RFCInterval
	// retry is when to try again on a path that passes reports but no media. Section 4.5 wants a timeout or more.
	retry = 2 * timeout
	// orderOfMagnitude is how many times TCP's rate a flow may take (section 4.3).
	orderOfMagnitude = 10
)

// Timeout is the RTCP timeout and the media timeout. It trips on a peer that has long acknowledged nothing.
type Timeout struct {
	state state.State
	// changed is when it last tripped or was reset.
	changed time.Duration
	// heard is the time of the last report, and echoed of the last that named a new SR.
	heard, echoed time.Duration
	lsr           uint32
}

// NewTimeout returns one that is armed.
func NewTimeout() Timeout { return Timeout{state: state.Armed} }

// Tripped reports whether all media must stop.
func (t *Timeout) Tripped() bool { return t.state == state.Tripped }

// Check takes the send times of the oldest and the newest packet that have gone unanswered.
func (t *Timeout) Check(now, oldest, newest time.Duration) {
	if newest-max(oldest, t.changed) >= timeout {
		t.fire(now, state.TimedOut)
	}
}

// OnReport resets the breaker if a report shows that the peer, or the path to it, is back.
func (t *Timeout) OnReport(now time.Duration, lsr uint32) {
	back := now-t.heard > timeout/2
	if lsr != t.lsr {
		back = back || now-t.echoed > timeout/2
		t.lsr, t.echoed = lsr, now
	}
	t.heard = now
	if back || now-t.changed > retry {
		t.fire(now, state.PeerHeard)
	}
}

// OnAck takes the news that media has arrived.
func (t *Timeout) OnAck(now time.Duration) { t.fire(now, state.PeerHeard) }

func (t *Timeout) fire(now time.Duration, event state.Event) {
	if t.state.Fire(event) {
		t.changed = now
	}
}

// Congestion caps a flow at ten times what TCP would get, where loss has lasted. The zero value has no cap.
type Congestion struct {
	// The present interval began at since. lossTime sums each report's loss times the time that it covers.
	since, reportedAt, lossTime time.Duration
	// tcp is what TCP would have got in each of the last intervals, or zero if one had no loss.
	tcp [intervals]bitrate.Rate
}

// OnReport takes a report's loss. queued says whether it also shows a queue.
func (c *Congestion) OnReport(now time.Duration, loss float64, rtt time.Duration, queued bool) {
	if queued { // loss with no queue behind it is not what TCP's equation describes
		c.lossTime += filter.Scale(now-c.reportedAt, loss)
	}
	c.reportedAt = now
	if now-c.since < tuning.RFCInterval {
		return
	}
	meanLoss := filter.Ratio(c.lossTime, now-c.since)
	copy(c.tcp[1:], c.tcp[:])
	c.tcp[0] = bitrate.Of(mtu.MaxPayload, filter.Scale(rtt, math.Sqrt(2*meanLoss/3)))
	c.since, c.lossTime = now, 0
}

// Limit returns the cap.
func (c *Congestion) Limit() bitrate.Rate {
	if slices.Min(c.tcp[:]) == 0 {
		return bitrate.Unlimited
	}
	return orderOfMagnitude * slices.Max(c.tcp[:])
}
