package cc

import (
	"cmp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/share"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// allocate divides the rate of the whole connection between sound and the video streams.
func (s *Sender) allocate(now time.Duration, d decision) {
	framing := s.framing(now)
	video := framing.Payload(d.rate)
	// Retransmissions count against the rate, down to the floor.
	video = max(video-s.sent.repairs.Value(now), min(video, s.config.Min))
	s.followThinLink(now, video)
	signalled := framing.Payload(s.signalledRate(now))
	if d.rate > 0 {
		// Until it pauses, a frame goes now and then even on the thinnest link, or a rise would never be seen.
		trickle := min(s.config.Min/4, tuning.LeastVideo/2)
		video = min(max(video, trickle), s.config.Max, s.limits.asked, signalled)
	}
	target := min(video.Clamp(s.config.Min, s.config.Max), signalled)
	switch {
	case s.timeout.Tripped():
		video, target, d.reason = 0, 0, ReasonBreaker
	case s.limits.asked == 0 || s.signalledVideo() == 0:
		video, target, d.reason = 0, 0, ReasonPeerLimit
	case s.thinLink.paused():
		video, d.reason = 0, ReasonThinLink
	}
	s.stats.Target, s.stats.Reason, s.stats.Sent = target, d.reason, s.sent.all.Value(now)
	s.stats.Sustained = 0
	if target > 0 {
		s.stats.Sustained = max(target, min(framing.Payload(s.limit), s.config.Max, s.limits.asked, signalled))
	}
	s.stats.Paused, s.stats.Audio = s.thinLink.paused(), s.planAudio(now, d.rate)
	s.divide(video)
}

// divide shares a payload rate among the video streams by their claims, within each one's own limit.
func (s *Sender) divide(video bitrate.Rate) {
	claims := make([]share.Claim, 0, 4)
	takes := func(o *Outgoing) bool { return s.busy(o) && !o.Paused() }
	for _, o := range s.streams {
		if takes(o) {
			o.Claim.Cap = o.most()
			claims = append(claims, o.Claim)
		}
	}
	rates := share.Allocate(video, claims)
	for _, o := range s.streams {
		if takes(o) {
			o.account.SetShare(rates[0])
			rates = rates[1:]
		} else {
			o.account.SetShare(0)
		}
	}
}

// busy reports whether a stream is video, and has not stopped while others went on.
func (s *Sender) busy(o *Outgoing) bool {
	return o.Kind == Video && !slices.ContainsFunc(s.streams, func(other *Outgoing) bool {
		return other.Kind == Video && other.wantedAt-o.wantedAt >= tuning.IdleAfter
	})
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

// floor returns a stream's part of the least rate.
func (s *Sender) floor(stream *Outgoing) bitrate.Rate {
	var weights float64
	for _, o := range s.streams {
		if o == stream || s.busy(o) {
			weights += cmp.Or(o.Claim.Weight, 1)
		}
	}
	return s.config.Min.Times(cmp.Or(stream.Claim.Weight, 1) / weights)
}

// Share divides the rate anew, and returns a video stream's part of the target.
func (s *Sender) Share(now time.Duration, stream *Outgoing) bitrate.Rate {
	s.update(now)
	if !s.busy(stream) || stream.Paused() {
		return 0
	}
	return min(max(stream.account.Share(), s.floor(stream)), s.stats.Target)
}

// FrameRate returns the payload rate for a video stream's next frame, or zero
// to skip it. It makes up for the encoder's earlier misses.
func (s *Sender) FrameRate(now time.Duration, stream *Outgoing) bitrate.Rate {
	stream.wantedAt = now
	s.update(now)
	floor := s.floor(stream)
	rate := stream.account.FrameRate(floor)
	if s.holdsFrames() && !stream.Paused() {
		inDebt := rate == 0 && stream.account.Share() > 0
		if inDebt || !s.keepAliveDue(now, stream) {
			return 0
		}
		rate = floor
	}
	if rate > 0 {
		stream.allowedAt = now
	}
	return rate
}

// holdsFrames reports whether a frame would only join a backlog.
func (s *Sender) holdsFrames() bool {
	hopeless := s.recovery.State() == state.Draining && s.recovery.Rate() == 0
	return (s.overdue > tuning.HoldAfter || hopeless) && !s.timeout.Tripped() && !s.thinLink.paused()
}

func (s *Sender) keepAliveDue(now time.Duration, stream *Outgoing) bool {
	if s.overdue > tuning.LongOutage {
		// Any packet will show that the link is back, so sound does as well as a frame.
		return now-max(stream.allowedAt, s.sent.lastAt) >= tuning.LongKeepAlive
	}
	return now-stream.allowedAt >= tuning.KeepAlive
}
