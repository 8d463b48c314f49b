package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// noticeable is the least backlog for which a recovery begins.
const noticeable = 30 * time.Millisecond

// recover begins, follows and ends the one recovery that all evidence feeds.
func (s *Sender) recover(now time.Duration, limitBefore bitrate.Rate, newRequest bool) {
	r, wasActive := &s.recovery, s.recovery.active
	fell := s.limit < limitBefore.Times(1-worthAsking)
	if r.foreign = min(r.foreign, s.stats.Queue); r.foreign > noticeable {
		fell = s.limit < limitBefore.Times(0.7) // beside a rival the limit wavers, and means no backlog by it
	}
	switch {
	case !s.config.uses(Undershoot) || s.asked == 0 || s.fedBack && s.estimator.rival.present:
		r.active = false
	case s.config.uses(MeasuredBacklog) && (s.fedBack || s.reported.known):
		s.recoverByMeasure(now, fell)
	default:
		s.recoverByEquations(now, limitBefore, fell, newRequest)
	}

	// While acknowledgements were overdue, the undershoot may have come before the news of the drop.
	early := s.stumbled && fell && s.flight.wait > deepQueue
	if s.stats.Recovering = r.active; !wasActive && (r.active || early) {
		s.stumbled = false
		s.stats.Recoveries++
	}
}

func (s *Sender) recoverByEquations(now time.Duration, limitBefore bitrate.Rate, fell, newRequest bool) {
	r, floor, dT := &s.recovery, s.wire(now, s.config.Min), s.buffering.dT(now, s.rtt.or(AssumedRTT))
	switch {
	case r.active && (newRequest || fell):
		r.onLimit(now, s.limit, floor, dT)
	case fell && (s.config.Classic || s.fedBack || s.peerMeasures()):
		r.plan(now, limitBefore, s.limit, floor, dT)
	}
	r.active = r.active && now < r.until
}

func (s *Sender) recoverByMeasure(now time.Duration, fell bool) {
	r := &s.recovery
	floor := s.wire(now, s.config.Min)
	// A limit that is at the floor cannot fall, however slow the link.
	fell = fell || !s.fedBack && s.limit <= floor.Times(1.1) && r.foreign < noticeable && s.flight.wait > deepQueue
	evidence := fell && s.flight.wait > r.foreign+noticeable || s.fedBack && s.estimator.congested()
	if !r.active && !evidence {
		return
	}
	if r.active && !s.fedBack && s.limit >= max(r.lowest, floor).Times(endingRaise) {
		r.active, r.foreign = false, s.flight.wait // the peer has seen that queue too, and wants more all the same
		return
	}
	backlog := s.flight.backlog(now, s.limit.Times(1/linkShare))
	if !r.active && backlog < r.foreign+noticeable {
		return
	}
	if !r.active || !r.measured {
		r.measure(now, s.limit)
	}
	r.follow(now, backlog, s.flight.wait, s.limit, floor)
}
