package undershoot

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Limits are the rates that a recovery works between.
type Limits struct {
	// Before and Limit are what the path was held to sustain at the last update, and now.
	Before, Limit bitrate.Rate
	Floor         bitrate.Rate
}

// Evidence is what acknowledgements show of a backlog.
type Evidence struct {
	// Waited is how long the newest acknowledged packet queued.
	Waited time.Duration
	// Path is the sender's own view of it, which is empty without per-packet feedback.
	Path    state.State
	History History
}

// History knows what has been sent since the last acknowledgement.
type History interface {
	// Backlog returns the queue that a new frame would meet, on a link of a rate.
	Backlog(now time.Duration, link bitrate.Rate) time.Duration
}

// Recovery is the sender's undershoot after a link drop. All evidence feeds this one.
type Recovery struct {
	state state.State
	// from and to are the rates before and after the drop, and lowest the least that the limit has been since.
	from, to, lowest bitrate.Rate
	began            time.Duration
	// rate holds until a time, if it was planned. Zero skips frames.
	rate  bitrate.Rate
	until time.Duration
	// shed is the queueing delay that the undershoot should have cleared by shedAt.
	shed, shedAt time.Duration
	// foreign is delay that an undershoot failed to clear, and is not tried again.
	foreign time.Duration
	// calmSince is when the receiver's jitter became calm, or zero.
	calmSince time.Duration
}

// NewRecovery returns one that is steady.
func NewRecovery() Recovery { return Recovery{state: state.Steady} }

// State returns state.Steady, state.Planned or state.Draining.
func (r *Recovery) State() state.State { return r.state }

// Rate returns the most that may be sent.
func (r *Recovery) Rate() bitrate.Rate {
	if r.state == state.Steady {
		return bitrate.Unlimited
	}
	return r.rate
}

// Abandon ends a recovery that has no point, as beside cross traffic.
func (r *Recovery) Abandon() { r.state.Fire(state.Abandoned) }

// OnQueue takes the present queue. What has drained by itself was not another's for good.
func (r *Recovery) OnQueue(queue time.Duration) { r.foreign = min(r.foreign, queue) }

// Fell reports whether the limit has fallen by enough to mean a backlog.
func (r *Recovery) Fell(l Limits) bool {
	if r.foreign > tuning.NoticeableBacklog {
		return l.Limit < l.Before.Times(tuning.ClearlyLess) // beside cross traffic the limit wavers
	}
	return l.Limit < l.Before.Times(1-tuning.WorthAsking)
}

// Plan begins a recovery by the equations, unless one is under way.
func (r *Recovery) Plan(now time.Duration, l Limits, dT time.Duration) {
	if r.state.Fire(state.LimitFell) {
		r.from, r.to, r.began, r.calmSince = l.Before, l.Limit, now, 0
		r.hold(now, planFor(r.from, r.to, l.Floor, dT))
	}
}

// Replan takes the dT of a report that was read just after the limit that it came with.
func (r *Recovery) Replan(now time.Duration, floor bitrate.Rate, dT time.Duration) {
	if r.state == state.Planned && now-r.began <= tuning.CompoundSpread {
		r.hold(r.began, planFor(r.from, r.to, floor, dT))
	}
}

func (r *Recovery) hold(now time.Duration, p plan) {
	r.rate, r.until = p.rate, now+min(p.length, tuning.MaxRecovery)
}

// OnLimit takes a new limit during a planned recovery.
func (r *Recovery) OnLimit(now time.Duration, l Limits, dT time.Duration) {
	switch {
	case l.Limit >= r.to.Times(tuning.ClearlyMore):
		r.state.Fire(state.LimitRose)
	case l.Limit < r.to:
		// What is left to drain, and what was added while the new drop went unnoticed.
		backlog := (r.to - r.rate).Bytes(r.until-now) + (r.to - l.Limit).Bytes(dT)
		r.hold(now, drain(backlog, float64((r.from-l.Limit)/r.from), l.Limit, l.Floor))
		r.to = l.Limit
	}
}

// Expire ends a planned recovery that has had its time.
func (r *Recovery) Expire(now time.Duration) {
	if r.state == state.Planned && now >= r.until {
		r.state.Fire(state.BacklogCleared)
	}
}

// OnJitter ends a planned recovery once the receiver has long been calm.
func (r *Recovery) OnJitter(now, jitter time.Duration) {
	switch {
	case jitter >= tuning.CalmJitter || r.state != state.Planned:
		r.calmSince = 0
	case r.calmSince == 0:
		r.calmSince = now
	case now-r.calmSince >= tuning.CalmTime:
		r.state.Fire(state.BacklogCleared)
	}
}

// Follow begins, sizes and ends a recovery by the measured backlog.
func (r *Recovery) Follow(now time.Duration, l Limits, e Evidence) {
	steady := r.state == state.Steady
	if steady && !r.suspects(l, e) {
		return
	}
	if !steady && e.Path == "" && l.Limit >= max(r.lowest, l.Floor).Times(tuning.ClearlyMore) {
		r.foreign = e.Waited // the peer has seen that queue too, and wants more all the same
		r.state.Fire(state.LimitRose)
		return
	}
	backlog := e.History.Backlog(now, l.Limit/tuning.LinkShare) - r.foreign
	if steady && backlog < tuning.NoticeableBacklog {
		return
	}
	if r.state.Fire(state.BacklogMeasured) {
		r.to, r.lowest, r.rate, r.began, r.shed, r.shedAt = l.Limit, l.Limit, l.Limit, now, 0, now
	}
	r.shed += filter.Scale(now-r.shedAt, max(0, float64(1-r.rate/r.to)))
	r.shedAt, r.to, r.lowest = now, l.Limit, min(r.lowest, l.Limit)
	switch {
	case backlog < tuning.DrainedBacklog:
		r.state.Fire(state.BacklogCleared)
	case r.shed > 2*(e.Waited+backlog)+time.Second || now-r.began > tuning.MaxRecovery:
		r.foreign = e.Waited
		r.state.Fire(state.Abandoned)
	default:
		r.rate = r.drainingRate(now, l, backlog)
	}
}

// suspects reports whether there is reason to look for a backlog.
func (r *Recovery) suspects(l Limits, e Evidence) bool {
	// A limit that is at the floor cannot fall, however slow the link.
	stuck := e.Path == "" && l.atFloor() && r.foreign < tuning.NoticeableBacklog && e.Waited > tuning.DeepQueue
	return e.Path == state.Queued || (r.Fell(l) || stuck) && e.Waited > r.foreign+tuning.NoticeableBacklog
}

func (l Limits) atFloor() bool { return l.Limit <= l.Floor.Times(tuning.NearFloor) }

func (r *Recovery) drainingRate(now time.Duration, l Limits, backlog time.Duration) bitrate.Rate {
	switch {
	case backlog > tuning.HopelessBacklog && now-r.began < tuning.LongOutage:
		return 0
	case l.atFloor():
		return l.Limit / 2 // so frames are skipped
	default:
		return max(l.Floor, l.Limit.Times(1-filter.Ratio(backlog, tuning.DrainTime)))
	}
}
