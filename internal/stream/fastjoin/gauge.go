package fastjoin

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Allowance is what a viewer's own congestion control allows:
// steadily, and for the next frame, where zero would skip it.
type Allowance struct{ Target, Frame bitrate.Rate }

// gauge judges whether a viewer's link carries the normal stream.
type gauge struct {
	// slow is set while it does not.
	slow bool
	// backlog is the bytes sent beyond the target.
	backlog float64
	target  bitrate.Rate
	at      time.Duration
	// blocked and roomy are for how long no frame has been allowed, and the target has covered the normal stream.
	blocked, roomy time.Duration
	// permitted is set from when a frame is allowed until one is sent.
	permitted bool
	// wait doubles each time that a try for more fails. The next is at tryAt, and climbedAt was the last step up.
	wait, tryAt, climbedAt time.Duration
}

const (
	// maxBacklog has room for a key frame and a join picture.
	maxBacklog = 400 * time.Millisecond
	// headroom is what a link must have to spare, for climbTime, before a step up.
	headroom, climbTime = 1.08, time.Second
	// lowFill is the share of a slow viewer's target at which it asks for the low stream.
	lowFill            = 0.9
	probeTime          = 3 * time.Second
	leastWait, maxWait = 2 * time.Second, 32 * time.Second
	// lasting is how long a step up must hold to have been right.
	lasting = 15 * time.Second
)

func (g *gauge) update(now time.Duration, a Allowance, normal bitrate.Rate, on Stream) (elapsed time.Duration) {
	elapsed = min(now-g.at, maxBacklog)
	g.backlog = max(0, g.backlog-g.target.Bytes(elapsed))
	if a.Target < g.target {
		// The controller drains what is on the link by itself.
		g.backlog = min(g.backlog, 2*a.Target.Bytes(maxBacklog))
	}
	g.at, g.target, g.blocked, g.roomy = now, a.Target, g.blocked+elapsed, g.roomy+elapsed
	g.permitted = g.permitted || a.Frame > 0
	if g.permitted {
		g.blocked = 0
	}
	if a.Target < normal.Times(headroom) {
		g.roomy = 0
	}
	switch {
	case !g.slow && on == Normal && g.full():
		if now-g.climbedAt > lasting {
			g.wait = 0
		}
		g.slow, g.backlog = true, 0 // the link has dropped that, or the controller will drain it
		g.backOff(now)
	case !g.slow && on == Low && a.Target < normal:
		g.slow, g.tryAt = true, now
	case g.slow && g.roomy >= climbTime && now >= g.tryAt:
		g.slow, g.climbedAt = false, now
	case g.slow && now >= g.tryAt+probeTime:
		g.backOff(now)
	}
	return elapsed
}

func (g *gauge) onSent(bytes int) { g.backlog, g.permitted = g.backlog+float64(bytes), false }

func (g *gauge) backOff(now time.Duration) {
	g.wait = max(leastWait, min(2*g.wait, maxWait))
	g.tryAt = now + g.wait
}

// behind reports whether the backlog takes more than a time to send.
func (g *gauge) behind(span time.Duration) bool { return g.backlog > g.target.Bytes(span) }

func (g *gauge) full() bool { return g.behind(maxBacklog) || g.blocked > maxBacklog }

// probing reports whether to pad frames up to what the controller allows. It
// trusts a link only so far beyond what is sent, and the low stream is far under the normal one.
func (g *gauge) probing(low bitrate.Rate) bool {
	return g.slow && g.at >= g.tryAt && g.target > low.Times(1.3)
}
