package cc

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/estimate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// Receiver is the receiving end of a connection: packets in, reports and rate requests out.
type Receiver struct {
	config  Config
	ssrc    uint32
	streams []*Incoming
	peer    continuity.Peer

	// What the path is measured to be.
	rtt         filter.Floor
	all, audio  filter.Rate
	lastArrival time.Duration
	// slack is how early the latest frame came for its playout.
	slack time.Duration
	// timed is set once packets carry their send times.
	timed bool

	// What to do about it.
	path      path
	classic   estimate.Classic
	steering  undershoot.Steering
	shortfall shortfall

	// What has been said.
	cadence         Cadence
	rembAt, askedAt time.Duration
	// sharing is how many streams the last limit was divided among.
	sharing int
	// recovering is set from the first down-switch of a backlog until it has drained.
	recovering bool
	stats      ReceiverStats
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
	// Plan is the first plan of the latest recovery that this end steered, in video payload.
	Plan undershoot.Plan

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
	return &Receiver{config: config, ssrc: ssrc, path: newPath(config, 0, 0)}
}

// Add starts to follow a stream.
func (r *Receiver) Add(stream *Incoming) {
	if stream.Kind != Repair {
		stream.continuity = r.peer.Add(stream.ClockRate, stream.Kind == Audio)
	}
	r.streams = append(r.streams, stream)
}

// Remove forgets a stream.
func (r *Receiver) Remove(ssrc uint32) {
	r.streams = slices.DeleteFunc(r.streams, func(s *Incoming) bool {
		if s.SSRC == ssrc && s.Kind != Repair {
			s.continuity.Leave()
		}
		return s.SSRC == ssrc
	})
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
	r.all.Add(size)
	r.shortfall.bytes += size
	r.cadence.OnMedia(size)
	if s.Kind == Audio {
		r.audio.Add(size)
	}
	captured, trusted := r.place(now, s, p)
	lead := r.lead()
	if s.Kind == Repair && lead != nil {
		lead.arrived = now // a sender that has paused its video probes, and waits for a higher limit
	}
	switch {
	case p.Timed:
		// Other senders' padding is too slow or too seldom to go by.
		probe := p.Probe && lead != nil && lead.Undershoots
		r.path.onPacket(measure.Arrival{Sent: p.Sent, Arrived: now, Size: size, Probe: probe}, true)
	case r.timed || lead == nil:
		return
	case s == lead && trusted:
		// A peer that undershoots is known to send each frame briskly.
		r.path.onPacket(measure.Arrival{Sent: captured, Arrived: now, Size: size + s.untimed}, s.Undershoots)
		s.untimed = 0
	default:
		const mostUntimed = 10 * mtu.MaxPayload
		lead.untimed = min(lead.untimed+size, mostUntimed)
	}
}

// place counts a packet in its stream, and returns its capture time if that can be trusted.
func (r *Receiver) place(now time.Duration, s *Incoming, p Received) (captured time.Duration, trusted bool) {
	if s.Kind == Repair {
		return 0, false
	}
	at, missing := s.onPacket(now, p)
	r.path.meter.OnMissing(missing)
	trusted = !at.Stale && !at.Suspect
	// The jitter buffer has yet to see a break.
	if s.Kind == Video && p.EndsFrame && trusted && at.Break.Cause == continuity.None {
		r.slack = s.onFrame(now, at.Captured, p.Timestamp)
	}
	return at.Captured, trusted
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
func (r *Receiver) OnSenderReport(now time.Duration, report *rtcp.SenderReport) {
	s, name := r.Stream(report.SSRC), rtptime.Middle(report.NTPTime)
	if s == nil || s.Kind == Repair || name == s.reception.lsr {
		return
	}
	s.reception.lsr, s.reception.lsrAt = name, now
	s.continuity.OnSenderReport(now, report.NTPTime, report.RTPTime)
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
func (r *Receiver) OnRTT(now, rtt time.Duration) { r.rtt.Above(now, rtt) }

// Poll returns what to send now. Call it every tuning.PollInterval. A request always comes with a report.
func (r *Receiver) Poll(now time.Duration) Requests {
	var out Requests
	r.stats.Received, r.stats.RTT = r.all.Value(now), r.rtt.Or(0)
	if lead := r.lead(); lead != nil {
		r.ask(now, r.decide(now, lead), &out)
	}
	if !r.cadence.Due(now, tuning.ReportInterval) && len(out.TMMBR) == 0 && out.REMB == 0 {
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
	return r.framing(now, lead).Payload(r.path.meter.RoughLink())
}

func (r *Receiver) framing(now time.Duration, video *Incoming) measure.Framing {
	return measure.Framing{PerPacket: video.overhead.Bytes(), Besides: r.audio.Value(now)}
}

// Stats returns the figures as of the last Poll.
func (r *Receiver) Stats() ReceiverStats { return r.stats }
