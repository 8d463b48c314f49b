package cc

import (
	"cmp"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// OnRequest takes a TMMBR entry for a stream. The tuple names its owner.
func (s *Sender) OnRequest(now time.Duration, ssrc uint32, request rfc5104.Tuple) {
	o := s.Stream(ssrc)
	// Pion hands one packet to every stream that its compound names.
	if o == nil || request == o.request && s.stats.Requests > 0 && now-o.requestAt < compoundSpread {
		return
	}
	o.request, o.requestAt = request, now
	o.limits.OnRequest(now, s.rtt.or(AssumedRTT), request)
	s.stats.Requests++
	s.update(now)
}

// rembLifetime lets a limit lapse, as a TMMBR does, when its sender has gone quiet.
const rembLifetime = 25 * time.Second

// OnREMB takes a limit on the payload of the whole connection.
func (s *Sender) OnREMB(now time.Duration, limit bitrate.Rate) {
	limit = min(limit, bitrate.Unlimited)
	if limit <= 0 || limit == s.remb && now-s.rembAt < compoundSpread {
		return
	}
	s.remb, s.rembAt = limit, now
	s.stats.REMBs++
	s.update(now)
}

// OnHeard takes the sender of any RTCP packet.
func (s *Sender) OnHeard(now time.Duration, ssrc uint32) {
	for _, o := range s.streams {
		o.limits.OnHeard(now, ssrc)
	}
}

// OnBye takes a participant that has left.
func (s *Sender) OnBye(now time.Duration, ssrc uint32) {
	for _, o := range s.streams {
		o.limits.OnGone(now, s.rtt.or(AssumedRTT), ssrc)
	}
}

// OnReport takes one block of an RR or SR.
func (s *Sender) OnReport(now time.Duration, block rtcp.ReceptionReport) {
	o := s.Stream(block.SSRC)
	if o == nil || block == o.block && now-o.reportedAt < compoundSpread {
		return
	}
	o.block, o.reportedAt = block, now
	s.breaker.onReport(now, block.LastSenderReport)
	sentAt, rtt, timed := timeReport(s.config.Epoch, now, block)
	var wait time.Duration
	if timed {
		wait, s.stats.RTT = s.rtt.above(now, rtt), rtt
	} else {
		block.LastSenderReport = 0
	}
	s.acknowledgeReport(now, block)

	if o.Kind == Video {
		loss := float64(block.FractionLost) / 256
		s.loss += (loss - s.loss) / 32
		s.congestion.onReport(now, loss, s.rtt.or(0), wait > noticeable)
		s.reports.onReport(now, wait, loss, s.flight.acknowledged, s.all.rate(now), s.asked < bitrate.Unlimited)
		s.buffering.onReport(now, block.LastSenderReport, sentAt)
		if r := &s.recovery; r.active && !r.measured && now-r.began <= compoundSpread {
			r.plan(r.began, r.from, r.to, s.wire(now, s.config.Min), s.buffering.dT(now, s.rtt.or(AssumedRTT)))
		}
		if !s.config.Classic {
			s.recovery.onJitter(now, rtptime.MediaTime(int64(block.Jitter), o.ClockRate))
		}
	}
	s.update(now)
}

// acknowledgeReport reads a report's highest sequence number as an acknowledgement.
func (s *Sender) acknowledgeReport(now time.Duration, block rtcp.ReceptionReport) {
	number, found := s.flight.find(block.SSRC, uint16(block.LastSequenceNumber))
	if !found {
		return
	}
	sentAt := s.flight.packet(number).at
	if s.fedBack {
		oldest, _ := s.flight.oldest()
		if number < s.flight.next || sentAt-oldest <= s.feedback.grace() || now-s.feedback.last <= s.feedback.grace() {
			s.reported.beat(now, sentAt)
			return
		}
		// Packets arrive, but feedback on them does not.
		s.fedBack, s.reports.rate, s.reports.leads = false, s.limit, true
	}
	if number >= s.flight.next {
		s.flight.onAcknowledged(number, s.rtt.above(now, now-sentAt))
		s.reported.beat(now, sentAt)
		s.breaker.reset(now)
	}
}

// Fate is what per-packet feedback says of a packet.
type Fate uint8

// The fates.
const (
	Unreported Fate = iota
	Missing
	Arrived
)

type acknowledged struct {
	arrival
	number int64
}

// assumedSlack stands in for the playout slack of a receiver that does not tell its own.
const assumedSlack = 40 * time.Millisecond

// OnFeedback takes one per-packet feedback message. lookUp returns what it says
// of a packet, with the arrival time on the receiver's clock.
func (s *Sender) OnFeedback(now time.Duration, lookUp func(*Sent) (Fate, time.Duration)) {
	if s.config.Classic {
		return
	}
	e, arrived := &s.estimator, s.arrived[:0]
	for number := s.flight.first; number < s.flight.end(); number++ {
		p := s.flight.packet(number)
		if p.fate == Arrived {
			continue
		}
		fate, at := lookUp(&p.Sent)
		switch {
		case fate == Arrived && p.fate == Missing:
			e.loss.onMissing(-1)
			fallthrough
		case fate == Arrived:
			arrived = append(arrived, acknowledged{arrival{p.at, at, p.Size}, number})
		case fate == Missing && p.fate == Unreported:
			e.loss.onMissing(1)
		}
		p.fate = max(p.fate, fate)
	}
	if s.arrived = arrived; len(arrived) == 0 {
		return
	}

	newest := arrived[len(arrived)-1]
	slices.SortStableFunc(arrived, func(a, b acknowledged) int { return cmp.Compare(a.arrived, b.arrived) })
	if !s.fedBack {
		*e = newEstimator(s.config, now, s.limit)
	}
	for _, p := range arrived {
		e.onPacket(p.arrival, true)
	}
	s.rtt.above(now, now-newest.sent)
	s.flight.onAcknowledged(newest.number, max(0, newest.arrived-newest.sent-e.arrivals.floor.value))
	s.fedBack = true
	s.feedback.beat(now, newest.sent)
	s.breaker.reset(now)
	e.update(now, s.rtt.value, assumedSlack-e.queue)
	s.update(now)
}
