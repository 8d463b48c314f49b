package cc

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// SetMax changes the most video payload that is asked for.
func (r *Receiver) SetMax(rate bitrate.Rate) { r.config.Max = max(rate, r.config.Min) }

// ask turns a rate for the whole connection into requests for its video streams.
func (r *Receiver) ask(now time.Duration, total decision, out *Requests) {
	limited := r.limitable()
	if total.rate == 0 || len(limited) == 0 {
		return
	}
	framing := r.framing(now, limited[0])
	video := decision{framing.Payload(total.rate).Clamp(r.config.Min, r.config.Max), total.reason}
	if video.rate == r.config.Max {
		video.reason = ReasonMaximum
	}
	sharing := busy(limited)
	changed := r.changeLimit(now, video) || sharing != r.sharing
	r.sharing = sharing
	each := r.stats.Limit / bitrate.Rate(sharing)
	for _, s := range limited {
		if s.TMMBR {
			r.request(now, s, each, changed, out)
		} else {
			out.REMBStreams = append(out.REMBStreams, s.SSRC)
		}
	}
	if len(out.TMMBR) > 0 {
		r.stats.Requests++
	}
	if len(out.REMBStreams) > 0 && (changed || now >= r.rembAt) {
		out.REMB, r.rembAt = each*bitrate.Rate(min(sharing, len(out.REMBStreams))), now+tuning.SettleTime
		if limited[0].Feedback {
			// With per-packet feedback, libwebrtc fits its headers and audio into the limit.
			out.REMB = framing.Wire(out.REMB)
		}
		r.stats.REMBs++
	}
}

// request adds a stream's TMMBR, if one is due.
func (r *Receiver) request(now time.Duration, s *Incoming, limit bitrate.Rate, changed bool, out *Requests) {
	if changed || !s.requester.Wants() {
		framing := measure.Framing{PerPacket: s.overhead.Bytes()}
		s.requester.Want(rfc5104.NewTuple(r.ssrc, uint64(framing.Wire(limit)), framing.PerPacket))
	}
	if request, due := s.requester.Due(now, r.rtt.Or(tuning.AssumedRTT)); due {
		request.SSRC = s.SSRC
		out.TMMBR = append(out.TMMBR, request)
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
		if latest-s.arrived < tuning.IdleAfter {
			count++
		}
	}
	return count
}

// changeLimit takes a new limit if it differs enough, for the time since the last one.
func (r *Receiver) changeLimit(now time.Duration, limit decision) bool {
	old, since := r.stats.Limit, now-r.askedAt
	change := float64((limit.rate - old) / max(old, 1))
	large, small := math.Abs(change) > tuning.WorthAsking, math.Abs(change) > tuning.FinestChange
	if due := large && since >= tuning.FeedbackInterval || small && since >= tuning.SettleTime; !due {
		return false
	}
	if large && old > 0 {
		r.countSwitch(now, change > 0)
	}
	r.stats.Limit, r.stats.Reason, r.askedAt = limit.rate, limit.reason, now
	return true
}

func (r *Receiver) countSwitch(now time.Duration, up bool) {
	if up {
		r.stats.UpSwitches++
		r.recovering = r.recovering && r.path.congested()
		return
	}
	// A sender that undershoots makes its own plan.
	plan := r.steering.Current(now)
	drains := plan.Length > 0 || r.lead().Undershoots && (r.config.Classic || r.path.congested())
	if drains && !r.recovering {
		r.stats.Recoveries++
		r.recovering, r.stats.Plan = true, plan
	}
}
