package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
)

// update works out every rate afresh.
func (s *Sender) update(now time.Duration) {
	for _, o := range s.streams {
		o.account.Earn(now - s.updatedAt)
	}
	s.updatedAt, s.stats.Acknowledged, s.stats.Queue = now, s.history.Acknowledged(), s.history.Wait()
	if s.hasFeedback() {
		s.stats.Queue = s.path.queue()
	}
	if oldest, waiting := s.history.Oldest(); waiting {
		s.timeout.Check(now, oldest, s.sent.lastAt)
	}
	s.allocate(now, s.decide(now, s.updateLimits(now)))
}

// decide is the only place that sets the connection's rate. It is the lowest of all that have a say: the
// bounds, the peer, the estimate and the circuit breaker; then less while a backlog drains, or the peer is silent.
func (s *Sender) decide(now time.Duration, newRequest bool) decision {
	floor := s.wire(now, s.config.Min)
	d := decision{s.wire(now, s.config.Max), ReasonMaximum}
	d = d.atMost(s.signalledRate(now), ReasonPeerLimit)
	d = d.atMost(s.askedRate(now, floor), ReasonPeerLimit)
	own := s.estimate(now, floor, d.rate)
	d = d.atMost(own.rate, own.reason)
	d = d.atMost(s.congestion.Limit(), ReasonBreaker)

	limits := undershoot.Limits{Before: s.limit, Limit: d.rate, Floor: floor}
	s.limit = d.rate
	s.recover(now, limits, newRequest)
	d = d.atMost(s.recovery.Rate(), ReasonUndershoot)

	var alarm float64
	s.overdue, alarm = s.lateness(now)
	if s.overdue > 0 {
		s.overdueAt = now
	}
	return d.atMost(max(d.rate.Times(1-alarm), floor), ReasonOutage)
}

// askedRate returns the rate of the whole connection that TMMBR and REMB allow.
func (s *Sender) askedRate(now time.Duration, floor bitrate.Rate) bitrate.Rate {
	asked := s.wire(now, s.limits.asked)
	if s.peerMeasures() && !s.config.Classic {
		return max(asked-s.sent.rtcp.Value(now), min(asked, floor)) // the peer measured RTP alone
	}
	return asked
}

// estimate returns this end's view of the path, or allowed where the peer's is better.
func (s *Sender) estimate(now time.Duration, floor, allowed bitrate.Rate) decision {
	peerKnows := s.limits.limited() && (s.config.Classic || s.peerMeasures())
	fromReports := decision{s.reports.Rate(), ReasonReports}
	switch {
	case peerKnows || s.limits.limited() && !s.reports.Leads():
		fromReports = decision{allowed, ReasonPeerLimit}
	case !s.reports.Leads():
		fromReports = decision{s.wire(now, s.config.Start), ReasonStart}
	}
	top := min(s.wire(now, s.config.Max), s.signalledRate(now))
	fromReports.rate = fromReports.rate.Clamp(floor, top)
	s.reports.Reset(fromReports.rate)
	// Even beside a peer that measures, feedback shows a queue sooner, and a link under that peer's minimum.
	if s.hasFeedback() && (!peerKnows || s.path.congested() || s.limits.atLeast()) {
		return s.path.estimate(now)
	}
	return fromReports
}

// recover begins, follows and ends the one recovery, and counts the changes of rate.
func (s *Sender) recover(now time.Duration, l undershoot.Limits, newRequest bool) {
	r, evidence := &s.recovery, undershoot.Evidence{Waited: s.history.Wait(), History: &s.history}
	if s.hasFeedback() {
		evidence.Path = s.path.estimator.State()
	}
	r.OnQueue(s.stats.Queue)
	wasSteady, fell := r.State() == state.Steady, r.Fell(l)
	switch {
	case !s.config.uses(Undershoot) || s.limits.asked == 0 || evidence.Path == state.Competing:
		r.Abandon()
	case s.config.uses(MeasuredBacklog) && (s.hasFeedback() || s.reported.Known()):
		r.Follow(now, l, evidence)
	case !wasSteady && (newRequest || fell):
		r.OnLimit(now, l, s.buffering.DT(now, s.roundTrip()))
	case fell && (s.config.Classic || s.hasFeedback() || s.peerMeasures()):
		r.Plan(now, l, s.buffering.DT(now, s.roundTrip()))
	}
	r.Expire(now)

	s.stats.Recovering = r.State() != state.Steady
	// While acknowledgements were overdue, the undershoot may have come before the news of the drop.
	early := s.overdueAt > s.countedAt && fell && evidence.Waited > tuning.DeepQueue
	if wasSteady && (s.stats.Recovering || early) {
		s.stats.Recoveries, s.countedAt = s.stats.Recoveries+1, now
	}
	if s.videoStreams() > 0 && l.Before > 0 && l.Limit > l.Before.Times(1+tuning.WorthAsking) {
		s.stats.UpSwitches++
	}
}

// wire returns the rate of the whole connection at a video payload rate.
func (s *Sender) wire(now time.Duration, video bitrate.Rate) bitrate.Rate {
	return withHeaders(video, s.sent.overhead.Bytes()) + s.besides(now)
}

// besides returns the rate of all that is not video or its repairs.
func (s *Sender) besides(now time.Duration) bitrate.Rate {
	return s.sent.audio.Value(now) + s.sent.rtcp.Value(now)
}
