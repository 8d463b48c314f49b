package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// recovery is the sender's undershoot after a link drop.
type recovery struct {
	active bool
	// from and to are the rates before and after the drop.
	from, to bitrate.Rate
	began    time.Duration
	// rate holds until a time. Zero skips frames.
	rate  bitrate.Rate
	until time.Duration

	// measured is set if acknowledgements size the undershoot, in place of the equations.
	measured bool
	// shed is the queueing delay that the undershoot should have cleared by now.
	shed, at time.Duration
	// lowest is the least that the limit has been since it began.
	lowest bitrate.Rate
	// foreign is delay that an undershoot failed to clear, and is not tried again.
	foreign time.Duration
	// calmSince is when the receiver's jitter fell under calmJitter.
	calmSince time.Duration
	calm      bool
}

const (
	// endingRaise is how much higher a new limit must be to end a recovery.
	endingRaise = 1.2
	// drainTime is the time in which a measured backlog is meant to clear. The
	// undershoot eases off in steps as the backlog shrinks.
	drainTime = 150 * time.Millisecond
	// drained is a backlog that is no longer worth an undershoot.
	drained = 10 * time.Millisecond
	// hopeless is a backlog behind which a new frame would be of no use.
	hopeless = 400 * time.Millisecond
	// maxSkip is how long frames may stop for that. Without them, the link cannot be measured.
	maxSkip = 700 * time.Millisecond
	// maxRecovery bounds the harm of a wild report.
	maxRecovery = 10 * time.Second

	calmJitter = 5 * time.Millisecond
	calmTime   = 500 * time.Millisecond
)

// plan begins a recovery by the equations.
func (r *recovery) plan(now time.Duration, from, to, floor bitrate.Rate, dT time.Duration) {
	*r = recovery{active: true, from: from, to: to, began: now, foreign: r.foreign}
	r.hold(now, planUndershoot(from, to, floor, dT))
}

func (r *recovery) hold(now time.Duration, u undershoot) {
	r.rate, r.until = u.rate, now+min(u.length, maxRecovery)
}

// onLimit takes a new limit during a recovery by the equations.
func (r *recovery) onLimit(now time.Duration, limit, floor bitrate.Rate, dT time.Duration) {
	switch {
	case limit >= r.to.Times(endingRaise):
		r.active = false
	case limit < r.to:
		// What is left to drain, and what was gained or missed while the new drop went unnoticed.
		left := (r.to - r.rate).Bytes(r.until - now)
		r.hold(now, drain(left+(r.to-limit).Bytes(dT), float64((r.from-limit)/r.from), limit, floor))
		r.to = limit
	}
}

// onJitter ends a recovery by the equations once the receiver has long been calm.
func (r *recovery) onJitter(now, jitter time.Duration) {
	if !r.calm {
		r.calmSince = now
	}
	if r.calm = jitter < calmJitter; r.calm && !r.measured && now-r.calmSince >= calmTime {
		r.active = false
	}
}

// measure begins a recovery that follows the backlog.
func (r *recovery) measure(now time.Duration, limit bitrate.Rate) {
	*r = recovery{active: true, measured: true, to: limit, lowest: limit, rate: limit, began: now, at: now, foreign: r.foreign}
}

// follow sizes the undershoot afresh. waited is the last wait that was really seen.
func (r *recovery) follow(now, backlog, waited time.Duration, limit, floor bitrate.Rate) {
	r.shed += scale(now-r.at, max(0, float64(1-r.rate/r.to)))
	r.at, r.to, r.lowest = now, limit, min(r.lowest, limit)
	if backlog -= r.foreign; backlog < drained {
		r.active = false
		return
	}
	if r.shed > 2*(waited+backlog)+time.Second || now-r.began > maxRecovery {
		r.active, r.foreign = false, waited
		return
	}
	r.rate = max(floor, limit.Times(1-backlog.Seconds()/drainTime.Seconds()))
	switch {
	case backlog > hopeless && now-r.began < maxSkip:
		r.rate = 0
	case limit <= floor.Times(1.1):
		r.rate = limit / 2 // no room above the floor, so frames are skipped
	}
}
