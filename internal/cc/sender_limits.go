package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// Bandwidth is what SDP allows (RFC 3890): b=TIAS on payload, and b=AS on all that is above the link layer.
type Bandwidth struct{ Payload, Transport bitrate.Rate }

// WholeConnection stands for all streams in SetBandwidth.
const WholeConnection = 0

// peerLimits is what the peer allows. Each stream keeps its own TMMBR, of which this has the sum.
type peerLimits struct {
	signalled   map[uint32]Bandwidth
	tmmbr, remb bitrate.Rate
	rembAt      time.Duration
	// asked is the video payload that TMMBR and REMB allow together.
	asked bitrate.Rate
}

// rembLifetime lets a limit lapse, as a TMMBR does, when its sender has gone quiet.
const rembLifetime = 5 * tuning.RFCInterval

func newPeerLimits() peerLimits {
	const none = bitrate.Unlimited
	return peerLimits{signalled: map[uint32]Bandwidth{}, tmmbr: none, remb: none, asked: none}
}

func (l *peerLimits) bandwidth(ssrc uint32) Bandwidth {
	if b, found := l.signalled[ssrc]; found {
		return b
	}
	return Bandwidth{bitrate.Unlimited, bitrate.Unlimited}
}

// limited reports whether the peer has asked for a rate.
func (l *peerLimits) limited() bool { return l.asked < bitrate.Unlimited }

// atLeast reports whether that rate is as low as it is likely to go, so that the link may be slower still.
func (l *peerLimits) atLeast() bool { return l.asked <= DefaultBounds.Min.Times(tuning.NearFloor) }

// SetBandwidth takes SDP's limits on a stream, which need not have been added yet, or on the WholeConnection.
func (s *Sender) SetBandwidth(now time.Duration, ssrc uint32, b Bandwidth) {
	s.limits.signalled[ssrc] = b
	s.update(now)
}

// OnRequest takes a TMMBR entry for a stream. The tuple names its owner.
func (s *Sender) OnRequest(now time.Duration, ssrc uint32, request rfc5104.Tuple) {
	o := s.Stream(ssrc)
	if o == nil || request == o.request && s.stats.Requests > 0 && now-o.requestAt < tuning.CompoundSpread {
		return
	}
	o.request, o.requestAt = request, now
	o.limits.OnRequest(now, s.roundTrip(), request)
	s.stats.Requests++
	s.update(now)
}

// OnREMB takes a limit on the payload of the whole connection.
func (s *Sender) OnREMB(now time.Duration, limit bitrate.Rate) {
	limit = min(limit, bitrate.Unlimited)
	if limit <= 0 || limit == s.limits.remb && now-s.limits.rembAt < tuning.CompoundSpread {
		return
	}
	s.limits.remb, s.limits.rembAt = limit, now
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
		o.limits.OnGone(now, s.roundTrip(), ssrc)
	}
}

// updateLimits lets old limits lapse, and reports whether what the peer asks has changed.
func (s *Sender) updateLimits(now time.Duration) (changed bool) {
	for _, o := range s.streams {
		o.limits.Expire(now, s.roundTrip())
		o.asked = o.limits.Net(measure.PacketRate)
		b := s.limits.bandwidth(o.SSRC)
		o.signalled = min(b.Payload, measure.Framing{PerPacket: s.sent.overhead.Bytes()}.Payload(b.Transport))
	}
	if now-s.limits.rembAt > rembLifetime {
		s.limits.remb = bitrate.Unlimited
	}
	before := s.limits.asked
	if s.videoStreams() > 0 { // the end of the last one is no news of the link
		s.limits.tmmbr = s.sumOfRequests()
	}
	s.limits.asked = min(s.limits.tmmbr, s.limits.remb)
	switch asked := s.limits.asked; {
	case asked == before:
		return false
	case s.limits.limited():
		s.reports.OnLimit(now, before < bitrate.Unlimited && asked < before.Times(tuning.MostOf))
	default:
		s.reports.Lead() // the limit has lapsed, so it climbs from there
	}
	return true
}

func (s *Sender) sumOfRequests() (sum bitrate.Rate) {
	for _, o := range s.streams {
		// A peer that shares one rate out gives a silent stream's part to the others.
		silent := o.pooled() && s.sent.videoAt-o.writtenAt >= tuning.IdleAfter
		if s.busy(o) && !silent {
			sum += o.asked
		}
	}
	return sum
}

// signalledVideo returns the video payload that SDP allows on the streams themselves.
func (s *Sender) signalledVideo() (sum bitrate.Rate) {
	for _, o := range s.streams {
		if s.busy(o) {
			sum += o.signalled
		}
	}
	if s.videoStreams() == 0 {
		return bitrate.Unlimited
	}
	return sum
}

// signalledRate returns the rate of the whole connection that SDP allows.
func (s *Sender) signalledRate(now time.Duration) bitrate.Rate {
	whole := s.limits.bandwidth(WholeConnection)
	payload := whole.Payload
	if !s.soundAlone() {
		payload = min(payload-s.sent.audioPayload.Value(now), s.signalledVideo())
	}
	return min(whole.Transport, s.wire(now, max(0, payload)))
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
