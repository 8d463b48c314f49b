package undershoot

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Limits are the rates on the wire that a recovery works between.
type Limits struct {
	// Before and Limit are what the path was held to sustain at the last update, and now.
	Before, Limit bitrate.Rate
	Floor         bitrate.Rate
	Framing       measure.Framing
}

// Fell reports whether the limit has fallen by enough to mean a backlog.
func (l Limits) Fell() bool { return l.Limit < l.Before.Times(1-tuning.WorthAsking) }

func (l Limits) atFloor() bool { return l.Limit <= l.Floor.Times(tuning.NearFloor) }

// video returns the three as payload, which is the only part that an undershoot can cut.
func (l Limits) video() (before, limit, floor bitrate.Rate) {
	return l.Framing.Payload(l.Before), max(l.Framing.Payload(l.Limit), bitrate.Kbps), l.Framing.Payload(l.Floor)
}

// wire returns the rate of the whole connection under a plan, or zero if frames are to be skipped.
func (l Limits) wire(p Plan) bitrate.Rate {
	if p.Rate == 0 {
		return 0
	}
	return l.Framing.Wire(p.Rate)
}

// Recovery is the sender's undershoot after a link drop. It is planned by the equations,
// and then corrected by the backlog that acknowledgements show, where there are any.
type Recovery struct {
	state state.State
	// first is the plan that was made when it began, and plan the one in force.
	first, plan Plan
	began       time.Duration
	// rate is on the wire, and holds until a time. Zero skips frames.
	rate  bitrate.Rate
	until time.Duration
	// calmSince is when the receiver's jitter became calm, or zero.
	calmSince time.Duration

	correction correction
}

// NewRecovery returns one that is steady.
func NewRecovery() Recovery { return Recovery{state: state.Steady} }

// State returns state.Steady, state.Planned or state.Draining.
func (r *Recovery) State() state.State { return r.state }

// FirstPlan returns that of the latest recovery.
func (r *Recovery) FirstPlan() Plan { return r.first }

// Rate returns the most that may be sent.
func (r *Recovery) Rate() bitrate.Rate {
	if r.state == state.Steady {
		return bitrate.Unlimited
	}
	return r.rate
}

// Abandon ends a recovery that has no point, as beside cross traffic.
func (r *Recovery) Abandon() { r.state.Fire(state.Abandoned) }

// Plan begins a recovery by the equations, unless one is under way.
func (r *Recovery) Plan(now time.Duration, l Limits, dT time.Duration) {
	if r.state.Fire(state.LimitFell) {
		from, to, floor := l.video()
		r.first, r.began, r.calmSince = planFor(max(from, to+bitrate.Kbps), to, floor, dT), now, 0
		r.hold(now, l, r.first)
	}
}

// Replan takes the dT of a report that was read just after the limit that it came with.
func (r *Recovery) Replan(now time.Duration, l Limits, dT time.Duration) {
	if r.state == state.Planned && now-r.began <= tuning.CompoundSpread {
		_, _, floor := l.video()
		r.first = planFor(r.first.From, r.first.To, floor, dT)
		r.hold(r.began, l, r.first)
	}
}

func (r *Recovery) hold(now time.Duration, l Limits, p Plan) {
	r.plan, r.rate, r.until = p, l.wire(p), now+p.Length
}

// OnLimit takes a new limit during a planned recovery.
func (r *Recovery) OnLimit(now time.Duration, l Limits, dT time.Duration) {
	_, to, floor := l.video()
	switch p := r.plan; {
	case to >= p.To.Times(tuning.ClearlyMore):
		r.state.Fire(state.LimitRose)
	case to < p.To:
		// What is left to drain, and what was added while the new drop went unnoticed.
		backlog := (p.To - p.Rate).Bytes(r.until-now) + (p.To - to).Bytes(dT)
		p.To = to
		r.hold(now, l, p.drain(backlog, p.depth(), floor))
	}
}

// Expire ends a planned recovery that has had its time.
func (r *Recovery) Expire(now time.Duration) {
	if r.state == state.Planned && now >= r.until {
		r.state.Fire(state.BacklogCleared)
	}
}

// OnJitter ends a recovery once the receiver has long been calm. A queue that
// drains changes each packet's delay, so whatever delay is left then is not the call's.
func (r *Recovery) OnJitter(now, jitter time.Duration) {
	switch {
	case jitter >= tuning.CalmJitter || r.state == state.Steady:
		r.calmSince = 0
	case r.calmSince == 0:
		r.calmSince = now
	case now-r.calmSince >= tuning.CalmTime:
		r.end(state.JitterCalmed)
	}
}
