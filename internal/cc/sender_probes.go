package cc

import (
	"cmp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/probe"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// followProbes begins and ends rounds of probes, by whether the media measures the link itself.
func (s *Sender) followProbes(now time.Duration) {
	s.prober.Eager = s.thinLink.paused()
	s.awaitProbe(now)
	sending := s.sent.all.Value(now) - s.sent.probes.Value(now)
	// An encoder that keeps to the rate finds room by growing into it, unless its picture is still.
	fills := s.followsFrames(now) && sending.Times(tuning.MaxLead) > s.limit && !s.thinLink.paused()
	if fills || !s.mayProbe(now) {
		s.unprobedAt = now
		s.prober.Stop(now)
		return
	}
	if now-s.unprobedAt < tuning.ProbeRest || s.hasFeedback() && s.path.meter.Last().FramesMeasure {
		return
	}
	// An estimate that is far above what is sent must be kept true, even when it is high enough.
	goal := s.probeGoal(now)
	if !slices.ContainsFunc(s.streams, func(o *Outgoing) bool { return o.HasRTX }) {
		goal = min(goal, sending.Times(tuning.GatherReach))
	}
	if s.limit < goal.Times(tuning.ClearlyLess) || s.limit > sending.Times(tuning.MaxLead) && !s.config.Frugal {
		s.prober.Want(now, sending, goal)
	}
}

// followsFrames reports whether the application asks for each frame's rate, and so can take a rise in small steps.
func (s *Sender) followsFrames(now time.Duration) bool {
	return slices.ContainsFunc(s.streams, func(o *Outgoing) bool {
		return o.allowedAt > 0 && now-o.allowedAt < tuning.IdleAfter
	})
}

// mayProbe reports whether a probe would be seen, and would add to no trouble.
func (s *Sender) mayProbe(now time.Duration) bool {
	if !s.config.uses(Probing) || s.timeout.Tripped() || s.limits.asked == 0 || !s.hasFeedback() && !s.peerMeasures() {
		return false
	}
	if s.overdue > 0 {
		return now-s.sent.mediaAt > tuning.LongKeepAlive // with no media, nothing else would show that the link is up
	}
	return s.thinLink.paused() || !s.troubled() && now-s.sent.videoAt < tuning.IdleAfter
}

// troubled reports whether the path has a queue, or has gone silent.
func (s *Sender) troubled() bool {
	return s.overdue > 0 || s.stats.Recovering || s.hasFeedback() && s.path.estimator.State() != state.Clear
}

// probeGoal returns the link rate beyond which more would be of no use.
func (s *Sender) probeGoal(now time.Duration) bitrate.Rate {
	video := min(cmp.Or(s.Desired.Times(tuning.LayerMargin), s.config.Max), s.config.Max)
	if !s.peerMeasures() {
		video = min(video, s.limits.asked)
	}
	goal := min(s.wire(now, video), s.signalledRate(now))
	if s.followsFrames(now) && !s.hasFeedback() {
		goal = min(goal, s.wire(now, s.config.Start)) // the peer would believe a token bucket's peak
	}
	return goal / tuning.ClearlyLess
}

// awaitProbe gives up on a probe that feedback has not answered. With no feedback, the peer's limit is the answer.
func (s *Sender) awaitProbe(now time.Duration) {
	sentAt, sizedFor, waiting := s.prober.Awaited()
	if !waiting || now-sentAt < s.roundTrip()+tuning.ProbeTimeout {
		return
	}
	var result measure.Probed
	if !s.hasFeedback() {
		shown := s.limit / tuning.LinkShare
		result = measure.Probed{Rate: shown, Limiting: shown < sizedFor.Times(tuning.ClearlyMore)}
	}
	s.prober.OnResult(now, result)
}

// onProbeFeedback takes the send time of the newest packet that is acknowledged.
func (s *Sender) onProbeFeedback(now, newest time.Duration) {
	if sentAt, _, waiting := s.prober.Awaited(); waiting && sentAt <= s.sent.probeAt && s.sent.probeAt <= newest {
		s.prober.OnResult(now, s.path.meter.EndProbe())
	}
}

// Probe returns the train of padding to send now, which is mostly empty.
//
// Receivers address feedback to the stream of the last packet, and Pion drops what is addressed to a repair stream.
// So a probe goes just ahead of video, unless none is coming and feedback is known to get through without.
func (s *Sender) Probe(now time.Duration, aheadOfVideo bool) probe.Train {
	quiet := now-s.sent.videoAt > tuning.KeepAlive
	alone := s.thinLink.paused() || quiet && (s.history.HearsOfRepairs() || !s.hasFeedback())
	if !aheadOfVideo && !alone {
		return probe.Train{}
	}
	return s.prober.Next(now, s.path.meter.ProbeLength())
}
