package cc

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc/estimate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// OnReport takes one block of an RR or SR.
func (s *Sender) OnReport(now time.Duration, block rtcp.ReceptionReport) {
	o := s.Stream(block.SSRC)
	if o == nil || block == o.block && now-o.reportedAt < tuning.CompoundSpread {
		return
	}
	o.block, o.reportedAt = block, now
	s.timeout.OnReport(now, block.LastSenderReport)
	if !s.peerMeasures() {
		s.reported.OnRandomTimer(now)
	}
	sentAt, rtt, timed := measure.RoundTrip(s.config.Epoch, now, block.LastSenderReport, block.Delay)
	var wait time.Duration
	if timed {
		wait, s.stats.RTT = s.rtt.Above(now, rtt), rtt
	} else {
		block.LastSenderReport = 0
	}
	s.acknowledgeReport(now, block)
	if o.Kind == Video {
		s.onVideoLoss(now, measure.FractionLost(block), wait)
		s.buffering.OnReport(now, block.LastSenderReport, sentAt)
		s.recovery.Replan(now, s.recoveryLimits(now, s.limit), s.bufferingTime(now))
		if !s.config.Classic && s.overdue == 0 { // in an outage, reports repeat the last figure
			s.recovery.OnJitter(now, rtptime.MediaTime(int64(block.Jitter), o.ClockRate))
		}
	}
	s.update(now)
}

func (s *Sender) onVideoLoss(now time.Duration, loss float64, wait time.Duration) {
	const memory = 32 // reports
	s.loss += (loss - s.loss) / memory
	s.congestion.OnReport(now, loss, s.rtt.Or(0), wait > tuning.NoticeableBacklog)
	report := estimate.Report{
		Wait: wait, Loss: loss, Acknowledged: s.history.Acknowledged(), Sending: s.sent.all.Value(now),
	}
	s.reports.OnReport(now, report, s.limits.limited())
}

// acknowledgeReport reads a report's highest sequence number as an acknowledgement.
func (s *Sender) acknowledgeReport(now time.Duration, block rtcp.ReceptionReport) {
	ack, found := s.history.Find(block.SSRC, uint16(block.LastSequenceNumber))
	if !found {
		return
	}
	oldest, _ := s.history.Oldest()
	// Packets arrive, but feedback on them does not.
	stopped := s.history.IsNews(ack) && ack.Sent-oldest > s.feedback.Grace() && s.feedback.Silent(now)
	if stopped && s.acks.Fire(state.FeedbackStopped) {
		s.reports.Reset(s.limit)
		s.reports.Lead()
	}
	switch {
	case s.hasFeedback():
		s.reported.OnAck(now, ack.Sent)
	case s.history.IsNews(ack):
		s.history.Acknowledge(ack, s.rtt.Above(now, now-ack.Sent))
		s.reported.OnAck(now, ack.Sent)
		s.timeout.OnAck(now)
	}
}

// OnFeedback takes one message of per-packet feedback.
func (s *Sender) OnFeedback(now time.Duration, feedback measure.Feedback) {
	if s.config.Classic {
		return
	}
	acks, newest, missing := s.history.Read(now, feedback)
	s.path.meter.OnMissing(missing)
	if len(acks) == 0 {
		return
	}
	if s.acks.Fire(state.FeedbackCame) {
		s.path = newPath(s.config, now, s.limit)
	}
	for _, ack := range acks {
		s.path.onPacket(ack.Arrival, true)
	}
	s.rtt.Above(now, now-newest.Sent)
	s.history.Acknowledge(newest, s.path.meter.Wait(newest.Arrival))
	s.feedback.OnAck(now, newest.Sent)
	s.timeout.OnAck(now)
	s.onProbeFeedback(now, newest.Sent)
	slack := tuning.AssumedSlack - s.path.queue()
	in := estimate.Input{Now: now, RTT: s.roundTrip(), Slack: slack, Enough: s.enough(now), Source: estimate.ReadyMade}
	if s.followsFrames(now) {
		in.Source = estimate.Encoder
	}
	s.path.update(in)
	s.update(now)
}

// hasFeedback reports whether per-packet feedback is coming.
func (s *Sender) hasFeedback() bool { return s.acks == state.Acknowledged }

func (s *Sender) roundTrip() time.Duration { return s.rtt.Or(tuning.AssumedRTT) }

// lateness is measure.AckTiming's, for the best kind of acknowledgement that there is.
func (s *Sender) lateness(now time.Duration) (overdue time.Duration, alarm float64) {
	oldest, waiting := s.unanswered()
	if !waiting || !s.config.uses(OutageHold) {
		return 0, 0
	}
	if s.hasFeedback() {
		return s.feedback.Lateness(now - oldest - s.Fade)
	}
	return s.reported.Lateness(now - oldest - s.Fade)
}

// unanswered returns when the first packet left that the peer should have been heard to acknowledge.
func (s *Sender) unanswered() (sentAt time.Duration, waiting bool) {
	if s.hasFeedback() {
		return s.history.OldestAnswerable(s.feedback.Grace())
	}
	return s.history.OldestAnswerable(0) // reports say nothing of repair streams
}

// surge rises from 0 to 1 with a wait that is too new to be believed. A frame or two can be made small on a suspicion.
func (s *Sender) surge() float64 {
	seen := s.path.meter.Last()
	noQueue := s.hasFeedback() && s.path.estimator.State() == state.Clear
	if !noQueue || seen.Surge <= seen.Tolerance || !s.config.uses(OutageHold) {
		return 0
	}
	return min(1, filter.Ratio(seen.Surge, seen.Tolerance)-1)
}
