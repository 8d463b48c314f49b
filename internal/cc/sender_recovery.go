package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
)

// recover begins, follows and ends the one recovery, and counts the changes of rate.
func (s *Sender) recover(now time.Duration, l undershoot.Limits, newRequest bool) {
	r, evidence := &s.recovery, s.evidence(now)
	r.OnQueue(s.stats.Queue)
	wasSteady, fell := r.State() == state.Steady, l.Fell()
	switch {
	case !s.config.uses(Undershoot) || s.limits.asked == 0 || evidence.Path == state.Competing:
		r.Abandon()
	case s.measuresBacklog():
		r.Follow(now, l, evidence)
	case !wasSteady && (newRequest || fell):
		r.OnLimit(now, l, evidence.Buffering)
	case fell && (s.config.Classic || s.hasFeedback() || s.peerMeasures()):
		r.Plan(now, l, evidence.Buffering)
	default:
		r.Expire(now)
	}

	s.stats.Recovering, s.stats.Plan = r.State() != state.Steady, r.FirstPlan()
	if wasSteady && s.stats.Recovering {
		s.stats.Recoveries++
	}
	if s.videoStreams() > 0 && l.Before > 0 && l.Limit > l.Before.Times(1+tuning.WorthAsking) {
		s.stats.UpSwitches++
	}
}

func (s *Sender) measuresBacklog() bool {
	return s.config.uses(MeasuredBacklog) && (s.hasFeedback() || s.reported.Known())
}

func (s *Sender) recoveryLimits(now time.Duration, before bitrate.Rate) undershoot.Limits {
	framing := s.framing(now)
	return undershoot.Limits{Before: before, Limit: s.limit, Floor: framing.Wire(s.leastPayload()), Framing: framing}
}

func (s *Sender) evidence(now time.Duration) undershoot.Evidence {
	e := undershoot.Evidence{
		Acknowledged: s.history.Acknowledged(), Waited: s.history.Wait(), History: &s.history,
		Buffering: s.bufferingTime(now), Sending: s.sent.all.Value(now), Held: s.overdueAt,
	}
	if s.hasFeedback() {
		e.Path = s.path.estimator.State()
	}
	return e
}

// bufferingTime returns the tightest dT known. An acknowledgement bounds it better than the echo of an SR.
func (s *Sender) bufferingTime(now time.Duration) time.Duration {
	if s.measuresBacklog() {
		return s.history.Buffering(now)
	}
	return s.buffering.DT(now, s.roundTrip())
}
