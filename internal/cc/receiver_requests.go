package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

const (
	// finestChange is the least change of limit that is worth a packet at all.
	finestChange = 0.015
	// settleTime is how often a change under worthAsking is sent.
	settleTime = 500 * time.Millisecond
	// minAskInterval keeps requests within RTCP's share of the link.
	minAskInterval = 40 * time.Millisecond
	// rembInterval repeats a REMB, which nothing acknowledges.
	rembInterval = 500 * time.Millisecond
)

// decide returns the rate that all RTP from the peer should keep to, or zero if it is too early to say.
func (r *Receiver) decide(now time.Duration, lead *Incoming) (bitrate.Rate, Reason) {
	e, rtt := &r.estimator, r.rtt.or(AssumedRTT)
	floor := r.config.Min + headerRate(r.config.Min, lead.overhead.Bytes()) + r.audio.rate(now)
	steers := !lead.Undershoots && r.config.uses(Undershoot)

	if r.config.Classic {
		if e.arrivals.span() > 0 {
			r.stats.Queue = e.arrivals.standing()
		}
		if r.classic.update(now, rtt, r.slack, &e.arrivals) && steers {
			r.steering.begin(now, decongest(r.classic.rate, floor, -r.slack, decongestTime))
		}
		return r.steering.limit(now, r.classic.rate, ReasonEquations)
	}

	e.update(now, rtt, r.slack)
	r.stats.Queue, r.recovering = e.queue, r.recovering && e.congested()
	if !steers || e.rate == 0 {
		return e.rate, e.reason(now)
	}
	if r.config.uses(OutageHold) && now-r.lastArrival > outageSilence(&e.arrivals) {
		return floor, ReasonOutage
	}
	r.steering.follow(now, rtt, e, floor)
	rate, reason := r.steering.limit(now, e.rate, e.reason(now))
	if e.congested() {
		r.shortfall.onQueue(now, e.episode.deep)
		return rate, reason
	}
	return r.shortfall.limit(now, rate), reason
}

// ask turns a rate for the whole connection into requests for its video streams.
func (r *Receiver) ask(now time.Duration, total bitrate.Rate, reason Reason, out *Requests) {
	limited := r.limitable()
	if total == 0 || len(limited) == 0 {
		return
	}
	overhead := limited[0].overhead.Bytes()
	video := payloadRate(total-r.audio.rate(now), overhead).Clamp(r.config.Min, r.config.Max)
	if video == r.config.Max {
		reason = ReasonMaximum
	}
	sharing := busy(limited)
	changed := r.changeLimit(now, video, reason) || sharing != r.sharing
	r.sharing = sharing
	each := r.stats.Limit / bitrate.Rate(sharing)

	for _, s := range limited {
		if !s.TMMBR {
			out.REMBStreams = append(out.REMBStreams, s.SSRC)
			continue
		}
		if changed || !s.requester.Wants() {
			s.requester.Want(rfc5104.NewTuple(r.ssrc, uint64(each+headerRate(each, s.overhead.Bytes())), s.overhead.Bytes()))
		}
		if request, due := s.requester.Due(now, r.rtt.or(AssumedRTT)); due {
			request.SSRC = s.SSRC
			out.TMMBR = append(out.TMMBR, request)
		}
	}
	if len(out.TMMBR) > 0 {
		r.stats.Requests++
	}
	if len(out.REMBStreams) > 0 && (changed || now >= r.rembAt) {
		out.REMB, r.rembAt = each*bitrate.Rate(min(sharing, len(out.REMBStreams))), now+rembInterval
		if limited[0].Feedback {
			// With per-packet feedback, libwebrtc fits its headers and audio into the limit.
			out.REMB += headerRate(out.REMB, overhead) + r.audio.rate(now)
		}
		r.stats.REMBs++
	}
}

// limitable returns the video streams whose sender takes requests.
func (r *Receiver) limitable() (streams []*Incoming) {
	for _, s := range r.streams {
		if s.Kind == Video && (s.TMMBR || s.REMB) && s.active(r.lastArrival) {
			streams = append(streams, s)
		}
	}
	return streams
}

// busy counts the streams that have not stopped while the others went on.
func busy(streams []*Incoming) (count int) {
	var latest time.Duration
	for _, s := range streams {
		latest = max(latest, s.arrived)
	}
	for _, s := range streams {
		if latest-s.arrived < idleAfter {
			count++
		}
	}
	return count
}

// changeLimit takes a new limit if it differs enough, for the time since the last one.
func (r *Receiver) changeLimit(now time.Duration, limit bitrate.Rate, reason Reason) bool {
	old, since := r.stats.Limit, now-r.askedAt
	change := float64((limit - old) / max(old, 1))
	large := change > worthAsking || change < -worthAsking
	small := change > finestChange || change < -finestChange
	if due := large && since >= minAskInterval || small && since >= settleTime; !due {
		return false
	}
	switch {
	case !large || old == 0:
	case change > 0:
		r.stats.UpSwitches++
		r.recovering = r.recovering && r.estimator.congested()
	case !r.recovering && (r.config.Classic || r.estimator.congested()):
		r.stats.Recoveries++
		r.recovering = true
	}
	r.stats.Limit, r.stats.Reason, r.askedAt = limit, reason, now
	return true
}
