package cc

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// AudioPlan says how to code sound.
type AudioPlan struct {
	// Rate is of the payload, and Packet how much sound each packet holds.
	Rate   bitrate.Rate
	Packet time.Duration
}

// FullAudio is the plan for speech on any link but a thin one.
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
		room -= s.sent.repairs.Value(now) + s.sent.probes.Value(now) + s.sent.rtcp.Value(now)
	case s.videoStreams() > 0:
		room = max(FullAudio.Rate, s.limit.Times(tuning.MusicShare))
	default:
		room -= s.sent.rtcp.Value(now)
	}
	return AudioPlan{min(max(room, leastAudio.Rate), s.MostAudio, s.allowedAudio(packet)), packet}
}

// soundAlone reports whether there are streams, and all of them are sound.
func (s *Sender) soundAlone() bool {
	return len(s.streams) > 0 && !slices.ContainsFunc(s.streams, func(o *Outgoing) bool { return o.Kind != Audio })
}

// leastPayload is the lowest that the rate goes. Bounds that were meant for video do not keep sound from going lower.
func (s *Sender) leastPayload() bitrate.Rate {
	if s.soundAlone() {
		return min(s.config.Min, leastAudio.Rate)
	}
	return s.config.Min
}

func (s *Sender) audioPacket(outage bool) time.Duration {
	// A stack too simple for either, such as aiortc, may decode nothing but 20 ms.
	if !s.hasFeedback() && !s.peerMeasures() {
		return FullAudio.Packet
	}
	triple, double := tuning.TriplePacketsUnder, tuning.DoublePacketsUnder
	if s.soundAlone() { // no video needs what the headers take, and the estimate keeps close to what is sent
		speech := min(FullAudio.Rate, s.MostAudio).Times(tuning.MostOf)
		headers := bitrate.Of(s.sent.overhead.Bytes(), FullAudio.Packet)
		triple, double = speech+headers/2, speech+headers
	}
	switch {
	case outage || s.limit < triple || s.allowedAudio(FullAudio.Packet) < FullAudio.Rate:
		return leastAudio.Packet
	case s.limit < double:
		return 2 * FullAudio.Packet
	default:
		return FullAudio.Packet
	}
}

// speechIsWhole reports whether sound has all that speech needs, as far as it may.
func (s *Sender) speechIsWhole() bool {
	plan := s.stats.Audio
	return plan.Rate >= min(FullAudio.Rate, s.MostAudio, s.allowedAudio(plan.Packet))
}

// allowedAudio returns the best rate that SDP allows, in packets of a length.
func (s *Sender) allowedAudio(packet time.Duration) bitrate.Rate {
	const leastOpus = 6 * bitrate.Kbps // RFC 7587
	headers := bitrate.Of(s.sent.overhead.Bytes(), packet)
	whole := s.limits.bandwidth(WholeConnection)
	rate := min(whole.Payload, whole.Transport-headers)
	for _, o := range s.streams {
		if b := s.limits.bandwidth(o.SSRC); o.Kind == Audio {
			rate = min(rate, b.Payload, b.Transport-headers)
		}
	}
	return max(rate, leastOpus)
}
