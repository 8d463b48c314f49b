package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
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
	plan, outage := FullAudio, s.overdue > longOutage/2
	switch {
	case !s.fedBack && !s.peerMeasures():
		// A stack too simple for either, such as aiortc, may decode nothing but 20 ms.
	case outage || s.limit < 170*bitrate.Kbps:
		plan.Packet = leastAudio.Packet
	case s.limit < 300*bitrate.Kbps:
		plan.Packet *= 2
	}
	room := rate - bitrate.Of(s.overhead.Bytes(), plan.Packet)
	switch {
	case outage:
		room = 0
	case s.pause.active && !s.fedBack && (s.askedLeast() || !s.peerMeasures()):
		room = min(room, FullAudio.Rate/2) // nothing measures a link this thin
	case s.pause.active:
		room -= s.repairs.rate(now) + s.rtcp.rate(now)
	case s.videoStreams() > 0:
		return plan
	}
	plan.Rate = room.Clamp(leastAudio.Rate, FullAudio.Rate)
	return plan
}
