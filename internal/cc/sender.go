package cc

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// Sender is the sending end of a connection: limits and feedback in, rates out.
type Sender struct {
	// Fade is how long a silence the media is built to ride out, so that it is not yet an outage.
	Fade time.Duration

	config   Config
	streams  []*Outgoing
	hadVideo bool

	flight                       flight
	rtt                          delayFloor
	overhead                     rfc5104.Overhead
	all, repairs, audio, rtcp    meter
	lastSent, soundAt, writtenAt time.Duration
	repairDebt                   float64
	repairedAt                   time.Duration
	// loss is the share of video that reports have lately shown lost.
	loss float64

	remb       bitrate.Rate
	rembAt     time.Duration
	estimator  estimator
	feedback   pulse
	fedBack    bool // per-packet feedback is coming
	arrived    []acknowledged
	reports    reportEstimator
	reported   pulse
	buffering  bufferingTimer
	breaker    breaker
	congestion congestionBreaker

	// limit is the rate that the path is held to sustain, and asked the peer's limit on video payload.
	limit, asked bitrate.Rate
	recovery     recovery
	pause        pause
	// overdue is how late acknowledgements are. stumbled is set from then until the next recovery.
	overdue   time.Duration
	stumbled  bool
	updatedAt time.Duration
	stats     SenderStats
}

// SenderStats describes a Sender.
type SenderStats struct {
	// Target is the payload rate for all video. It is within the bounds, or zero if nothing may be sent.
	Target bitrate.Rate
	Reason Reason
	// Sent is the rate of all packets.
	Sent bitrate.Rate
	// Acknowledged counts the bytes sent up to the last packet that the peer is known to have.
	Acknowledged int
	Queue, RTT   time.Duration
	Recovering   bool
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
	s := &Sender{config: config, remb: bitrate.Unlimited, asked: bitrate.Unlimited}
	s.pause.share = config.Start
	s.overhead.OnPacket(mtu.TransportOverhead + 12)
	s.update(0)
	return s
}

// Add starts to follow a stream.
func (s *Sender) Add(now time.Duration, stream *Outgoing) {
	stream.wantedAt, stream.writtenAt, s.hadVideo = now, now, s.hadVideo || stream.Kind == Video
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

// OnWritten takes a packet as it is handed to the pacer, and returns its kind.
// A repair has another SSRC than its stream, or an old sequence number.
func (s *Sender) OnWritten(now time.Duration, stream *Outgoing, ssrc uint32, sequence uint16, timestamp uint32, payload int) Kind {
	first := stream.packets == 0
	if behind := stream.sequence - sequence; ssrc != stream.SSRC || !first && behind < continuity.MaxDropout {
		return Repair
	}
	if !stream.captureKnown && (first || timestamp != stream.timestamp) {
		stream.timestamp, stream.stampedAt = timestamp, now
	}
	stream.cadence.OnMedia(payload)
	stream.sequence, stream.wantedAt, stream.writtenAt = sequence, now, now
	if stream.Kind == Video {
		s.writtenAt = now
	}
	stream.packets++
	stream.octets += uint32(payload)
	stream.debt += float64(payload)
	return stream.Kind
}

// AdmitRepair reports whether a repair may be sent. Repairs get half of the rate
// at most, so that no number of NACKs can make a sender flood the link.
func (s *Sender) AdmitRepair(now time.Duration, size int) bool {
	burst := max(s.limit.Bytes(MaxPacerDelay/2), 10*mtu.MaxPayload)
	s.repairDebt = max(0, s.repairDebt-(s.limit/2).Bytes(now-s.repairedAt))
	if s.repairedAt = now; s.repairDebt+float64(size) > burst {
		return false
	}
	s.repairDebt += float64(size)
	return true
}

// OnSent takes an RTP packet as it leaves the pacer.
func (s *Sender) OnSent(now time.Duration, p Sent, payload int) {
	s.flight.onSent(now, p)
	s.lastSent = now
	switch s.all.add(p.Size); p.Kind {
	case Video:
		s.overhead.OnPacket(p.Size - payload)
	case Repair:
		s.repairs.add(p.Size)
	case Audio:
		s.audio.add(p.Size)
		s.soundAt = now
	}
}

// OnControlSent counts RTCP, which shares the link.
func (s *Sender) OnControlSent(size int) {
	s.all.add(size)
	s.rtcp.add(size)
}

// Poll brings the rates up to date, and returns the RTCP that is due.
func (s *Sender) Poll(now time.Duration) []Announcement {
	s.update(now)
	var due []Announcement
	for _, o := range s.streams {
		if set, notify := o.limits.Notification(); o.reportDue(now) || notify {
			due = append(due, Announcement{o.senderReport(now, s.config.Epoch), notify, set})
		}
	}
	return due
}

// Stats returns the latest figures.
func (s *Sender) Stats() SenderStats { return s.stats }

// HasSent reports whether any RTP has left.
func (s *Sender) HasSent() bool { return s.flight.end() > 0 }

// Halted reports whether the circuit breaker forbids all media.
func (s *Sender) Halted() bool { return s.breaker.tripped }

const (
	// pacingGain sends each frame fast enough for its spread to measure the link.
	pacingGain, gentlePacingGain = 2.5, 1.6
	// leastPacingRate lets small frames, which cannot overflow a queue, find a fast link at once.
	leastPacingRate = 4000 * bitrate.Kbps
)

// PacingRate returns the rate at which packets should leave.
func (s *Sender) PacingRate() bitrate.Rate {
	// Loss with no queue to speak of may be trains that overflow a shallow one.
	if s.loss > 0.02 && s.stats.Queue < noticeable {
		return max(s.limit.Times(gentlePacingGain), leastPacingRate/5)
	}
	return max(s.limit.Times(pacingGain), leastPacingRate)
}

const (
	// keepAlive is the longest gap between frames in a backlog or a short outage,
	// so that one is there to show the moment that the link is back.
	keepAlive = 150 * time.Millisecond
	// probeInterval is the gap in an outage that has lasted longer than longOutage.
	probeInterval, longOutage = time.Second, 700 * time.Millisecond
	// holdAfter is how long every frame goes on at the least rate, in case the link has only stumbled.
	holdAfter = 50 * time.Millisecond
)

// FrameRate returns the payload rate for a video stream's next frame, or zero
// to skip it. It makes up for the encoder's earlier misses.
func (s *Sender) FrameRate(now time.Duration, stream *Outgoing) bitrate.Rate {
	stream.wantedAt = now
	s.update(now)
	floor := s.config.Min.Times(s.part(stream))
	rate, due := stream.frameRate(floor), now-stream.frameAt >= keepAlive
	if s.overdue > longOutage {
		// Any packet will show that the link is back, so sound does as well as a frame.
		due = now-max(stream.frameAt, s.lastSent) >= probeInterval
	}
	skipping := s.overdue > holdAfter || s.recovery.active && s.recovery.measured && s.recovery.rate == 0
	switch {
	case !skipping || stream.Paused() || s.Halted() || s.pause.active:
	case due && (rate > 0 || stream.share == 0):
		rate = floor
	default:
		rate = 0
	}
	if rate > 0 {
		stream.frameAt = now
	}
	return rate
}
