package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// Received is an RTP packet, as far as control cares.
type Received struct {
	continuity.Packet
	// Overhead is all the bytes on the wire that are not Payload.
	Payload, Overhead int
	// Probe is set if it looks like one of ours: padding alone on a repair stream, or padded media.
	Probe bool
}

// Incoming is a stream at a Receiver.
type Incoming struct {
	Stream
	// Slack, if set, says how early a frame that is whole now comes for the real jitter buffer.
	Slack func(now time.Duration, timestamp uint32) (time.Duration, bool)

	continuity *continuity.Stream
	reception  reception
	overhead   rfc5104.Overhead
	requester  rfc5104.Requester
	model      playout.Clock
	arrived    time.Duration
	// untimed is the bytes of other streams that came since then, with no send time of their own.
	untimed int
}

// SetMaxPacketRate takes the session's smaxpr.
func (s *Incoming) SetMaxPacketRate(packetsPerSecond int) {
	s.requester.MaxPacketRate = packetsPerSecond
}

// onPacket returns a packet's place in the stream, and how many it shows to be missing, or -1 if it was one of them.
func (s *Incoming) onPacket(now time.Duration, p Received) (at continuity.Position, missing int) {
	at = s.continuity.OnPacket(now, p.Packet)
	if at.Stale {
		return at, 0
	}
	s.arrived = now
	s.overhead.OnPacket(p.Overhead)
	return at, s.reception.onPacket(now, at)
}

// onFrame returns the slack of the frame that has just ended.
func (s *Incoming) onFrame(now, captured time.Duration, timestamp uint32) time.Duration {
	if s.Slack != nil {
		if slack, known := s.Slack(now, timestamp); known {
			return slack
		}
	}
	s.model.OnFrame(now, captured)
	return s.model.Due(captured) - now
}

// active reports whether the stream was alive at a time. RFC 3550 gives a sender two intervals.
func (s *Incoming) active(at time.Duration) bool {
	return s.reception.received > 0 && at-s.arrived < 2*tuning.RFCInterval
}
