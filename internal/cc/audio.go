package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// AudioPlan says how to code speech.
type AudioPlan struct {
	// Rate is of the payload, and Packet how much sound each packet holds.
	Rate   bitrate.Rate
	Packet time.Duration
}

// FullAudio is the plan on any link but a thin one.
var FullAudio = AudioPlan{32 * bitrate.Kbps, 20 * time.Millisecond}

// leastAudio is still intelligible. It is also what an outage gets, since it only joins the backlog.
var leastAudio = AudioPlan{8 * bitrate.Kbps, 60 * time.Millisecond}

// planAudio saves on headers as the link thins, and on sound only once there is no video left to give way.
func (s *Sender) planAudio(now time.Duration, rate bitrate.Rate) AudioPlan {
	outage := s.overdue > tuning.LongOutage/2
	packet := s.audioPacket(outage)
	room := rate - bitrate.Of(s.sent.overhead.Bytes(), packet)
	switch paused := s.thinLink.paused(); {
	case outage:
		room = 0
	case paused && !s.hasFeedback() && (s.limits.atLeast() || !s.peerMeasures()):
		room = min(room, FullAudio.Rate/2) // nothing measures a link this thin
	case paused:
		room -= s.sent.repairs.Value(now) + s.sent.rtcp.Value(now)
	case s.videoStreams() > 0:
		room = bitrate.Unlimited
	}
	return AudioPlan{min(max(room, leastAudio.Rate), s.fullAudio(packet)), packet}
}

func (s *Sender) audioPacket(outage bool) time.Duration {
	// A stack too simple for either, such as aiortc, may decode nothing but 20 ms.
	if !s.hasFeedback() && !s.peerMeasures() {
		return FullAudio.Packet
	}
	switch {
	case outage || s.limit < tuning.TriplePacketsUnder || s.fullAudio(FullAudio.Packet) < FullAudio.Rate:
		return leastAudio.Packet
	case s.limit < tuning.DoublePacketsUnder:
		return 2 * FullAudio.Packet
	default:
		return FullAudio.Packet
	}
}

// fullAudio returns the best rate that SDP allows, in packets of a length.
func (s *Sender) fullAudio(packet time.Duration) bitrate.Rate {
	const leastOpus = 6 * bitrate.Kbps // RFC 7587
	headers := bitrate.Of(s.sent.overhead.Bytes(), packet)
	whole := s.limits.bandwidth(WholeConnection)
	rate := min(FullAudio.Rate, whole.Payload, whole.Transport-headers)
	for _, o := range s.streams {
		if b := s.limits.bandwidth(o.SSRC); o.Kind == Audio {
			rate = min(rate, b.Payload, b.Transport-headers)
		}
	}
	return max(rate, leastOpus)
}
