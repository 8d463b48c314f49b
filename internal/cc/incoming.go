package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// Kind is what a stream or packet carries, in order of priority.
type Kind int

// The kinds. Repair covers retransmissions, FEC and padding.
const (
	Audio Kind = iota
	Repair
	Video
)

// Stream is what SDP settled for one RTP stream.
type Stream struct {
	SSRC      uint32
	Kind      Kind
	ClockRate uint32
	// TMMBR and REMB say which requests may be sent.
	TMMBR, REMB bool
	// Undershoots is set where both ends agreed that the sender drains backlogs.
	Undershoots bool
	// Feedback is set where the sender gets per-packet feedback.
	Feedback bool
}

// Received is an RTP packet, as far as control cares.
type Received struct {
	Sequence  uint16
	Timestamp uint32
	EndsFrame bool
	// Overhead is all the bytes on the wire that are not Payload.
	Payload, Overhead int
	// Sent is the send time on the sender's clock, if Timed is set.
	Sent  time.Duration
	Timed bool
}

// Incoming is a stream at a Receiver.
type Incoming struct {
	Stream
	// Slack, if set, says how early a frame that is whole now comes for the real jitter buffer.
	Slack func(now time.Duration, timestamp uint32) (time.Duration, bool)

	reception  reception
	overhead   rfc5104.Overhead
	requester  rfc5104.Requester
	timestamps wrap.Counter[uint32]
	model      playout.Clock
	// captured and arrived are the times of the latest packet.
	captured, arrived time.Duration
	// untimed is the bytes of other streams that came since, with no send time of their own.
	untimed int
}

// SetMaxPacketRate takes the session's smaxpr.
func (s *Incoming) SetMaxPacketRate(packetsPerSecond int) {
	s.requester.MaxPacketRate = packetsPerSecond
}

func (s *Incoming) onPacket(now time.Duration, p Received) (missing int) {
	s.captured, s.arrived = rtptime.MediaTime(s.timestamps.Extend(p.Timestamp), s.ClockRate), now
	s.overhead.OnPacket(p.Overhead)
	return s.reception.onPacket(now, s.captured, p.Sequence)
}

// onFrame returns the slack of the frame that has just ended.
func (s *Incoming) onFrame(now time.Duration, timestamp uint32) time.Duration {
	if s.Slack != nil {
		if slack, known := s.Slack(now, timestamp); known {
			return slack
		}
	}
	s.model.OnFrame(now, s.captured)
	return s.model.Due(s.captured) - now
}

// active reports whether the stream was alive at a time.
func (s *Incoming) active(at time.Duration) bool {
	return s.reception.received > 0 && at-s.arrived < 10*time.Second
}
