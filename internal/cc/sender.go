package cc

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/breaker"
	"github.com/vtpeer/vtpeer/internal/cc/estimate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/layers"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/pacer"
	"github.com/vtpeer/vtpeer/internal/cc/probe"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// Sender is the sending end of a connection: limits and feedback in, rates out.
type Sender struct {
	// Fade is how long a silence the media is built to ride out, so that it is not yet an outage.
	Fade time.Duration
	// Desired is the payload rate that the application would like to send next, or zero for the maximum.
	Desired bitrate.Rate
	// MostAudio is the payload rate of sound where there is room. It is that of speech unless it is set.
	MostAudio bitrate.Rate

	config  Config
	streams []*Outgoing
	sent    traffic
	limits  peerLimits

	// What the path is measured to be.
	history            measure.SendHistory
	rtt                filter.Floor
	acks               state.State
	feedback, reported measure.AckTiming
	// loss is the share of video that reports have lately shown lost.
	loss float64

	// What to do about it.
	path       path
	reports    estimate.FromReports
	buffering  undershoot.BufferingTimer
	recovery   undershoot.Recovery
	timeout    breaker.Timeout
	congestion breaker.Congestion
	thinLink   thinLink
	repairs    pacer.RepairBudget
	prober     probe.Prober
	layers     layers.Chooser
	// unprobedAt is when there was last a reason not to probe.
	unprobedAt time.Duration

	// limit is the rate that the path is held to sustain.
	limit bitrate.Rate
	// overdue is how late acknowledgements are. They were last so at overdueAt.
	overdue, overdueAt time.Duration
	updatedAt          time.Duration
	stats              SenderStats
}

// traffic is what has left.
type traffic struct {
	all, repairs, probes, audio, audioPayload, rtcp filter.Rate
	overhead                                        rfc5104.Overhead
	// untracked is the part of the repairs that no feedback names.
	untracked filter.Rate
	// These are when the last packet left, and the last of each kind.
	lastAt, mediaAt, soundAt, probeAt time.Duration
	// videoAt is when video was last written.
	videoAt time.Duration
}

// SenderStats describes a Sender.
type SenderStats struct {
	// Target is the payload rate for all video, or for sound where there is no video stream. It is within
	// the bounds and SDP's limits, or zero if nothing may be sent.
	Target bitrate.Rate
	Reason Reason
	// Sustained is what the target would be without its brief dips for a backlog or a silence.
	Sustained bitrate.Rate
	// Sent is the rate of all packets.
	Sent bitrate.Rate
	// Acknowledged counts the bytes sent up to the last packet that the peer is known to have.
	Acknowledged int
	Queue, RTT   time.Duration
	Recovering   bool
	// Plan is the first plan of the latest recovery, in video payload.
	Plan undershoot.Plan
	// Paused is set while the link is too thin for video beside Audio.
	Paused bool
	Audio  AudioPlan

	Requests, REMBs        int
	Recoveries, UpSwitches int
}

// Announcement is an SR, with a TMMBN if Notify is set.
type Announcement struct {
	Report rtcp.SenderReport
	Notify bool
	Set    []rfc5104.Tuple
}

// NewSender returns a sender at its start rate.
func NewSender(config Config) *Sender {
	s := &Sender{
		config: config, limits: newPeerLimits(), acks: state.Unacknowledged, path: newPath(config, 0, 0),
		reports: estimate.NewFromReports(), recovery: undershoot.NewRecovery(), timeout: breaker.NewTimeout(),
		thinLink: thinLink{state: state.VideoOn, share: config.Start}, prober: probe.New(), MostAudio: FullAudio.Rate,
	}
	const fixedHeader = 12
	s.sent.overhead.OnPacket(mtu.TransportOverhead + fixedHeader)
	s.update(0)
	return s
}

// Add starts to follow a stream.
func (s *Sender) Add(now time.Duration, stream *Outgoing) {
	stream.wantedAt, stream.writtenAt = now, now
	s.streams = append(s.streams, stream)
	s.update(now)
}

// Remove forgets a stream.
func (s *Sender) Remove(ssrc uint32) {
	s.streams = slices.DeleteFunc(s.streams, func(o *Outgoing) bool { return o.SSRC == ssrc })
}

// Stream returns a stream that was added, or nil.
func (s *Sender) Stream(ssrc uint32) *Outgoing {
	if i := slices.IndexFunc(s.streams, func(o *Outgoing) bool { return o.SSRC == ssrc }); i >= 0 {
		return s.streams[i]
	}
	return nil
}

// Written is a packet as the application hands it over.
type Written struct {
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	// Size is in bytes on the wire, of which some are Payload.
	Size, Payload int
}

// OnWritten takes a packet of a stream or of its repairs, and returns its kind and whether it may be sent.
func (s *Sender) OnWritten(now time.Duration, stream *Outgoing, p Written) (kind Kind, admitted bool) {
	if s.timeout.Tripped() || stream.Paused() {
		return stream.Kind, false
	}
	if stream.IsRepair(p.SSRC, p.Sequence) {
		return Repair, s.repairs.Admit(now, p.Size, s.limit)
	}
	stream.onWritten(now, p.Sequence, p.Timestamp, p.Payload)
	if stream.Kind == Video {
		s.sent.videoAt = now
	}
	return stream.Kind, true
}

// OnSent takes an RTP packet as it leaves the pacer.
func (s *Sender) OnSent(now time.Duration, p measure.Sent, kind Kind, payload int) {
	s.history.OnSent(now, p)
	s.sent.all.Add(p.Size)
	s.sent.lastAt = now
	if p.Probe {
		s.sent.probeAt = now
	}
	if p.Probe && p.Aside {
		s.sent.probes.Add(p.Size)
		return
	}
	s.sent.mediaAt = now
	switch kind {
	case Video:
		if !p.Probe {
			s.sent.overhead.OnPacket(p.Size - payload)
		}
	case Repair:
		s.sent.repairs.Add(p.Size)
	case Audio:
		s.sent.audio.Add(p.Size)
		s.sent.audioPayload.Add(payload)
		s.sent.soundAt = now
	}
}

// OnControlSent counts RTCP, which shares the link.
func (s *Sender) OnControlSent(size int) {
	s.sent.all.Add(size)
	s.sent.rtcp.Add(size)
}

// Poll brings the rates up to date, and returns the RTCP that is due.
func (s *Sender) Poll(now time.Duration) []Announcement {
	s.update(now)
	var due []Announcement
	sparse := s.config.Frugal && s.hasFeedback() && !s.peerMeasures()
	for _, o := range s.streams {
		if set, notify := o.limits.Notification(); o.reportDue(now, sparse) || notify {
			due = append(due, Announcement{o.senderReport(now, s.config.Epoch), notify, set})
		}
	}
	return due
}

// PacingRate returns the rate at which packets should leave.
func (s *Sender) PacingRate() bitrate.Rate {
	if _, _, probing := s.prober.Awaited(); probing {
		return pacer.Rate(s.limit, false, 0, 0)
	}
	seen := s.path.meter.Last()
	// Beside another call, a frame that left gently would take more than its share of the link's time.
	alone := s.hasFeedback() && !s.path.estimator.Shares(s.updatedAt)
	fills := alone && seen.Link.Limiting && seen.Sustained.Received > seen.AverageLink.Rate.Times(tuning.ProvenShare)
	rate := pacer.Rate(s.limit, fills, s.loss, s.stats.Queue)
	if s.config.Frugal && rate >= tuning.LeastPacingRate {
		return max(rate, tuning.FrugalPacingRate)
	}
	return rate
}

// Stats returns the latest figures.
func (s *Sender) Stats() SenderStats { return s.stats }

// Echo returns how soon the peer can have answered a packet that leaves now.
func (s *Sender) Echo() time.Duration { return s.roundTrip() + s.stats.Queue }

// Overruns reports whether more is being sent than the link carries, into a deep queue.
// A repeat would then only take another packet's place.
func (s *Sender) Overruns(now time.Duration) bool {
	return s.stats.Queue > tuning.DeepQueue && s.sent.all.Value(now) > s.limit
}

// HasSent reports whether any RTP has left.
func (s *Sender) HasSent() bool { return !s.history.Empty() }
