package cc

import (
	"cmp"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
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
	if oldest, waiting := s.unanswered(); waiting {
		s.timeout.Check(now, oldest, s.sent.lastAt)
	}
	s.allocate(now, s.decide(now, s.updateLimits(now)))
	s.followProbes(now)
}

// decide is the only place that sets the connection's rate. It is the lowest of all that have a say: the
// bounds, the peer, the estimate, the picture and the circuit breaker; then less while a backlog
// drains, or the peer is silent.
func (s *Sender) decide(now time.Duration, newRequest bool) decision {
	floor := s.wire(now, s.leastPayload())
	d := decision{s.wire(now, s.config.Max), ReasonMaximum}
	d = d.atMost(s.signalledRate(now), ReasonPeerLimit)
	d = d.atMost(s.askedRate(now, floor), ReasonPeerLimit)
	own := s.estimate(now, floor, d.rate)
	d = d.atMost(own.rate, own.reason)
	if s.hasFeedback() {
		d = d.atMost(s.path.estimator.Worthwhile(), ReasonEnough)
	}
	d = d.atMost(s.congestion.Limit(), ReasonBreaker)

	before := s.limit
	s.limit = d.rate
	s.recover(now, s.recoveryLimits(now, before), newRequest)
	d = d.atMost(s.recovery.Rate(), ReasonUndershoot)

	var alarm float64
	s.overdue, alarm = s.lateness(now)
	if s.overdue > 0 {
		s.overdueAt = now
	}
	d = d.atMost(max(s.limit.Times(1-s.surge()), floor), ReasonQueue)
	return d.atMost(max(d.rate.Times(1-alarm), floor), ReasonOutage)
}

// askedRate returns the rate of the whole connection that TMMBR and REMB allow.
func (s *Sender) askedRate(now time.Duration, floor bitrate.Rate) bitrate.Rate {
	asked := s.wire(now, s.limits.asked)
	if s.peerMeasures() && !s.config.Classic {
		asked += s.sent.untracked.Value(now)                        // what it measured was the room beside that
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
	peerSeesAll := peerKnows && s.sent.untracked.Value(now).Int() == 0
	// Nor does that peer know that an encoder need not trust every probe.
	peerMayLeap := s.sent.probeAt > 0 && now-s.sent.probeAt < tuning.ProbeMemory && s.followsFrames(now)
	if s.hasFeedback() && (!peerSeesAll || peerMayLeap || s.path.congested() || s.limits.atLeast()) {
		return s.path.estimate(now).atMost(s.path.firstGuess(), ReasonLink)
	}
	return fromReports
}

// enough returns the rate beyond which no picture gets better to look at, or zero if there is none to go by.
func (s *Sender) enough(now time.Duration) bitrate.Rate {
	var sum bitrate.Rate
	for _, o := range s.streams {
		if s.busy(o) {
			sum += cmp.Or(o.Enough, bitrate.Unlimited)
		}
	}
	if sum == 0 || sum >= s.config.Max {
		return 0
	}
	return s.wire(now, max(sum, tuning.LeastEnough, s.config.Min)) + s.sent.repairs.Value(now)
}

// wire returns the rate of the whole connection at a video payload rate.
func (s *Sender) wire(now time.Duration, video bitrate.Rate) bitrate.Rate {
	return s.framing(now).Wire(video)
}

// framing leaves the payload to sound, where there is no video.
func (s *Sender) framing(now time.Duration) measure.Framing {
	if s.soundAlone() {
		return measure.Framing{Besides: s.sent.audio.Value(now) - s.sent.audioPayload.Value(now) + s.sent.rtcp.Value(now)}
	}
	return measure.Framing{PerPacket: s.sent.overhead.Bytes(), Besides: s.sent.audio.Value(now) + s.sent.rtcp.Value(now)}
}
