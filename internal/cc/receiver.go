package cc

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// Receiver is the receiving end of a connection: packets in, reports and rate requests out.
type Receiver struct {
	config  Config
	ssrc    uint32
	streams []*Incoming

	estimator estimator
	classic   classic
	steering  steering
	shortfall shortfall
	rtt       delayFloor
	// slack is how early the latest frame came for its playout.
	slack time.Duration
	// timed is set once packets carry their send times.
	timed bool
	// recovering is set from the first down-switch of a backlog until it has drained.
	recovering bool
	// sharing is how many streams the last limit was divided among.
	sharing int

	all, audio      meter
	lastArrival     time.Duration
	cadence         Cadence
	rembAt, askedAt time.Duration
	stats           ReceiverStats
}

// ReceiverStats describes a Receiver.
type ReceiverStats struct {
	// Limit is the video payload rate last asked for, or zero.
	Limit  bitrate.Rate
	Reason Reason
	// Received is the rate of all RTP.
	Received bitrate.Rate
	Queue    time.Duration
	RTT      time.Duration

	Requests, REMBs        int
	Recoveries, UpSwitches int
}

// Requests is what a Receiver wants sent, in one compound packet.
type Requests struct {
	Reports []rtcp.ReceptionReport
	// TMMBR holds entries that name their media streams.
	TMMBR []rfc5104.Tuple
	// REMB, unless it is zero, limits REMBStreams together.
	REMB        bitrate.Rate
	REMBStreams []uint32
}

// NewReceiver returns a receiver that signs its requests with ssrc.
func NewReceiver(config Config, ssrc uint32) *Receiver {
	return &Receiver{config: config, ssrc: ssrc, estimator: newEstimator(config, 0, 0)}
}

// Add starts to follow a stream.
func (r *Receiver) Add(stream *Incoming) { r.streams = append(r.streams, stream) }

// Remove forgets a stream.
func (r *Receiver) Remove(ssrc uint32) {
	r.streams = slices.DeleteFunc(r.streams, func(s *Incoming) bool { return s.SSRC == ssrc })
}

// Stream returns a stream that was added, or nil.
func (r *Receiver) Stream(ssrc uint32) *Incoming {
	if i := slices.IndexFunc(r.streams, func(s *Incoming) bool { return s.SSRC == ssrc }); i >= 0 {
		return r.streams[i]
	}
	return nil
}

// OnPacket takes an RTP packet as it arrives.
func (r *Receiver) OnPacket(now time.Duration, s *Incoming, p Received) {
	size := p.Payload + p.Overhead
	r.lastArrival, r.timed = now, r.timed || p.Timed
	r.all.add(size)
	r.shortfall.bytes += size
	r.cadence.OnMedia(size)
	if s.Kind == Audio {
		r.audio.add(size)
	}
	if s.Kind != Repair {
		r.estimator.loss.onMissing(s.onPacket(now, p))
	}
	if s.Kind == Video && p.EndsFrame {
		r.slack = s.onFrame(now, p.Timestamp)
	}

	lead := r.lead()
	if s.Kind == Repair && lead != nil {
		lead.arrived = now // a sender that has paused its video probes, and waits for a higher limit
	}
	switch {
	case p.Timed:
		r.estimator.onPacket(arrival{p.Sent, now, size}, true)
	case r.timed || lead == nil:
	case s == lead:
		// A peer that undershoots is known to send each frame briskly.
		r.estimator.onPacket(arrival{s.captured, now, size + s.untimed}, s.Undershoots)
		s.untimed = 0
	default:
		lead.untimed = min(lead.untimed+size, 10*mtu.MaxPayload)
	}
}

// lead returns the video stream whose capture times stand in for send times, or nil.
func (r *Receiver) lead() *Incoming {
	for _, s := range r.streams {
		if s.Kind == Video && s.active(r.lastArrival) {
			return s
		}
	}
	return nil
}

// OnSenderReport takes an SR.
func (r *Receiver) OnSenderReport(now time.Duration, ssrc uint32, ntp uint64) {
	if s := r.Stream(ssrc); s != nil && rtptime.Middle(ntp) != s.reception.lsr {
		s.reception.lsr, s.reception.lsrAt = rtptime.Middle(ntp), now
	}
}

// OnReport takes the peer's report on media that this end sends, for the round-trip time.
func (r *Receiver) OnReport(now time.Duration, block rtcp.ReceptionReport) {
	if _, rtt, ok := timeReport(r.config.Epoch, now, block); ok {
		r.OnRTT(now, rtt)
	}
}

// OnNotification takes a TMMBN.
func (r *Receiver) OnNotification(now time.Duration, ssrc uint32, set []rfc5104.Tuple) {
	if s := r.Stream(ssrc); s != nil {
		if rtt, timed := s.requester.OnNotification(now, set); timed {
			r.OnRTT(now, rtt)
		}
	}
}

// OnRTT takes a round-trip time from any source.
func (r *Receiver) OnRTT(now, rtt time.Duration) { r.rtt.above(now, rtt) }

// PollInterval is how often Poll should be called.
const PollInterval = 10 * time.Millisecond

// Poll returns what to send now. A request always comes with a report.
func (r *Receiver) Poll(now time.Duration) Requests {
	var out Requests
	r.stats.Received = r.all.rate(now)
	r.stats.RTT = r.rtt.or(0)
	if lead := r.lead(); lead != nil {
		rate, reason := r.decide(now, lead)
		r.ask(now, rate, reason, &out)
	}
	if !r.cadence.Due(now, ReportInterval) && len(out.TMMBR) == 0 && out.REMB == 0 {
		return out
	}
	r.cadence.OnSent(now)
	const maxBlocks = 31
	for _, s := range r.streams {
		if s.reception.received > 0 && len(out.Reports) < maxBlocks {
			out.Reports = append(out.Reports, s.reception.report(now, s.SSRC, s.ClockRate))
		}
	}
	return out
}

// VideoLink returns the video payload that the link has lately been seen to have room for, or zero.
func (r *Receiver) VideoLink(now time.Duration) bitrate.Rate {
	lead := r.lead()
	if lead == nil {
		return 0
	}
	return max(0, payloadRate(r.estimator.trains.rough()-r.audio.rate(now), lead.overhead.Bytes()))
}

// Stats returns the figures as of the last Poll.
func (r *Receiver) Stats() ReceiverStats { return r.stats }
