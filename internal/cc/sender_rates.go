package cc

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// update works out every rate afresh.
func (s *Sender) update(now time.Duration) {
	for _, o := range s.streams {
		o.earn(now - s.updatedAt)
		o.updateLimit(now, s.rtt.or(AssumedRTT))
	}
	s.updatedAt, s.stats.Acknowledged = now, s.flight.acknowledged
	if now-s.rembAt > rembLifetime {
		s.remb = bitrate.Unlimited
	}
	if oldest, waiting := s.flight.oldest(); waiting {
		s.breaker.check(now, oldest, s.lastSent)
	}

	if s.hadVideo && s.videoStreams() == 0 {
		// The peer's limit went with the last video stream, which is no news of the link.
		defer func(last SenderStats) { s.stats.Target, s.stats.Reason = last.Target, last.Reason }(s.stats)
	}
	limitBefore, askedBefore := s.limit, s.asked
	s.asked = s.peerLimit()
	s.limit, s.stats.Reason = s.sustainable(now, askedBefore)
	if s.stats.Queue = s.flight.wait; s.fedBack {
		s.stats.Queue = s.estimator.queue
	}
	if s.videoStreams() > 0 && limitBefore > 0 && s.limit > limitBefore.Times(1+worthAsking) {
		s.stats.UpSwitches++
	}
	s.recover(now, limitBefore, s.asked != askedBefore)

	s.allocate(now, s.holdBack(now))
}

// holdBack returns the limit, less what a backlog or late feedback calls for.
func (s *Sender) holdBack(now time.Duration) bitrate.Rate {
	rate := s.limit
	if s.recovery.active && s.recovery.rate < rate {
		rate, s.stats.Reason = s.recovery.rate, ReasonUndershoot
	}
	var doubt float64
	s.overdue, doubt = s.lateness(now)
	s.stumbled = s.stumbled || s.overdue > 0
	if eased := max(rate.Times(1-doubt), s.wire(now, s.config.Min)); eased < rate {
		rate, s.stats.Reason = eased, ReasonOutage
	}
	return rate
}

// wire returns the rate of the whole connection at a video payload rate.
func (s *Sender) wire(now time.Duration, video bitrate.Rate) bitrate.Rate {
	return video + headerRate(video, s.overhead.Bytes()) + s.besides(now)
}

// besides returns the rate of all that is not video or its repairs.
func (s *Sender) besides(now time.Duration) bitrate.Rate { return s.audio.rate(now) + s.rtcp.rate(now) }

// peerLimit returns the video payload rate that TMMBR and REMB allow.
func (s *Sender) peerLimit() bitrate.Rate {
	var sum bitrate.Rate
	for _, o := range s.streams {
		// A peer that shares one rate out gives a silent stream's part to the others.
		if s.busy(o) && (o.Weight == 0 || !o.Undershoots || s.writtenAt-o.writtenAt < idleAfter) {
			sum += o.limit
		}
	}
	if s.videoStreams() == 0 {
		sum = bitrate.Unlimited
	}
	return min(sum, s.remb)
}

// busy reports whether a stream is video, and has not stopped while others went on.
func (s *Sender) busy(o *Outgoing) bool {
	return o.Kind == Video && !slices.ContainsFunc(s.streams, func(other *Outgoing) bool {
		return other.Kind == Video && other.wantedAt-o.wantedAt >= idleAfter
	})
}

// sustainable returns the lowest of the rates that have a say.
func (s *Sender) sustainable(now time.Duration, askedBefore bitrate.Rate) (bitrate.Rate, Reason) {
	floor, top := s.wire(now, s.config.Min), s.wire(now, s.config.Max)
	asked := s.wire(now, s.asked)
	limited := s.asked < bitrate.Unlimited
	if s.peerMeasures() && !s.config.Classic {
		asked = max(asked-s.rtcp.rate(now), min(asked, floor)) // the peer measured RTP alone
	}
	if changed := s.asked != askedBefore; changed && limited {
		s.reports.onLimit(now, askedBefore < bitrate.Unlimited && s.asked < askedBefore.Times(0.8))
	} else if changed {
		s.reports.leads = true // the limit has lapsed, so it climbs from there
	}
	switch {
	case s.reports.leads:
	case limited:
		s.reports.rate = asked
	default:
		s.reports.rate = s.wire(now, s.config.Start)
	}
	s.reports.rate = s.reports.rate.Clamp(floor, top)

	own, reason := s.ownRate(now, min(asked, top), limited)
	switch rate := min(own, asked, top, s.congestion.limit()); rate {
	case top:
		return rate, ReasonMaximum
	case asked:
		return rate, ReasonPeerLimit
	case own:
		return rate, reason
	default:
		return rate, ReasonBreaker
	}
}

// ownRate returns this end's view of the path, or allowed where the peer's is better.
func (s *Sender) ownRate(now time.Duration, allowed bitrate.Rate, limited bool) (bitrate.Rate, Reason) {
	switch {
	case s.fedBack && (s.estimator.congested() || s.askedLeast()):
	case limited && (s.config.Classic || s.peerMeasures()):
		s.reports.rate = allowed
		return allowed, ReasonPeerLimit
	case s.fedBack:
	case s.reports.leads:
		return s.reports.rate, ReasonReports
	default:
		return s.reports.rate, ReasonStart
	}
	return s.estimator.rate, s.estimator.reason(now)
}

// peerMeasures reports whether the peer's limits are the link's rate, with the undershoot left to this end.
func (s *Sender) peerMeasures() bool {
	for _, o := range s.streams {
		if o.Kind == Video && o.Undershoots {
			return true
		}
	}
	return false
}

// lateness returns for how long acknowledgements have been overdue, or zero.
// doubt rises from 0 to 1 before that, from when the next one was expected.
func (s *Sender) lateness(now time.Duration) (overdue time.Duration, doubt float64) {
	acks := &s.reported
	if s.fedBack {
		acks = &s.feedback
	}
	oldest, waiting := s.flight.oldest()
	if !waiting || !acks.known || !s.config.uses(OutageHold) {
		return 0, 0
	}
	silence, grace := now-oldest-acks.ages.value()-s.Fade, acks.grace()
	return max(0, silence-grace), clamp(2*silence.Seconds()/grace.Seconds()-1, 0, 1)
}

// videoStreams counts those that are busy.
func (s *Sender) videoStreams() (count int) {
	for _, o := range s.streams {
		if s.busy(o) {
			count++
		}
	}
	return count
}

// allocate divides the rate of the whole connection between audio and video.
func (s *Sender) allocate(now time.Duration, rate bitrate.Rate) {
	video := payloadRate(rate-s.besides(now), s.overhead.Bytes())
	// Retransmissions count against the rate, down to the floor.
	video = max(video-s.repairs.rate(now), min(video, s.config.Min))
	s.followPause(now, video)
	s.stats.Paused, s.stats.Audio = s.pause.active, s.planAudio(now, rate)
	if rate > 0 {
		// Until it pauses, a frame goes now and then even on the thinnest link, or a rise would never be seen.
		video = min(max(video, min(s.config.Min/4, 10*bitrate.Kbps)), s.config.Max, s.asked)
	}
	s.stats.Sent, s.stats.Target = s.all.rate(now), video.Clamp(s.config.Min, s.config.Max)
	switch {
	case s.Halted():
		video, s.stats.Target, s.stats.Reason = 0, 0, ReasonBreaker
	case s.asked == 0:
		video, s.stats.Target, s.stats.Reason = 0, 0, ReasonPeerLimit
	case s.pause.active:
		video, s.stats.Reason = 0, ReasonThinLink
	}
	s.share(max(video, 0))
}

// share divides a payload rate among the video streams by weight, within each one's own limit.
func (s *Sender) share(video bitrate.Rate) {
	// Each round finds more of the streams that cannot take their part.
	var perWeight bitrate.Rate
	for range s.streams {
		spare, weights := video, 0.0
		for _, o := range s.streams {
			switch {
			case !s.busy(o):
			case o.allowance() <= perWeight.Times(o.weight()):
				spare -= o.allowance()
			default:
				weights += o.weight()
			}
		}
		if weights > 0 {
			perWeight = spare.Times(1 / weights)
		}
	}
	for _, o := range s.streams {
		if o.Kind == Video {
			o.setShare(min(perWeight.Times(o.weight()), video, o.allowance()))
		}
	}
}

// part returns a stream's weight as a share of all.
func (s *Sender) part(stream *Outgoing) float64 {
	weights := stream.weight()
	for _, o := range s.streams {
		if o != stream && s.busy(o) {
			weights += o.weight()
		}
	}
	return stream.weight() / weights
}
