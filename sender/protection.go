package sender

import (
	"cmp"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/repair"
)

const (
	// planInterval is how long a plan for repair holds, and the span over which the stream is measured for the next.
	planInterval = 500 * time.Millisecond
	// sharpRate is about the least at which a camera's picture is sharp. Under it
	// bits are scarce, even if a small picture is finely coded.
	sharpRate = 800 * bitrate.Kbps
	// steadyPlans must agree in a row before a browser is told the round trip, since it never forgets that.
	steadyPlans = 8
)

// protection keeps the plan for a video track's repair up to date. It begins with no FEC.
type protection struct {
	repair.Plan
	track *track
	// retransmitter is nil where NACKs are left to an interceptor.
	retransmitter *retransmitter
	sent          tally
	// telling counts the plans in a row by which the viewer should know the round trip.
	telling int
}

// tally counts what a track has sent since a time.
type tally struct {
	since                  time.Duration
	frames, packets, bytes int
	// noise adds up each packet's quantization noise, as a multiple of that in a picture that is just sharp.
	noise float64
}

// onPackets takes those of one frame, or of a part of one, before they leave.
func (p *protection) onPackets(frame codec.Frame, packets int) {
	s := &p.sent
	if s.since == 0 {
		p.withholdRoundTrip()
	}
	s.packets, s.bytes = s.packets+packets, s.bytes+len(frame.Data)
	if frame.Quality > 0 {
		s.noise += float64(packets) * math.Pow(10, float64(codec.Sharp-frame.Quality)/10)
	}
}

func (p *protection) onFrameEnd() {
	now := p.track.now()
	p.sent.frames++
	switch span := now - p.sent.since; {
	case p.sent.since == 0: // the first key frame says little of those to come
	case span < planInterval || p.sent.bytes == 0:
		return
	default:
		p.replan(p.track.feedback.pathNow(), span)
	}
	p.sent = tally{since: now}
}

func (p *protection) replan(path *measure.Baseline, span time.Duration) {
	terms, frames, packets := p.track.terms(), float64(p.sent.frames), float64(p.sent.packets)
	scarcity := max(p.sent.noise/packets, float64(sharpRate/bitrate.Of(p.sent.bytes, span)))
	conditions := repair.Conditions{
		Loss: fec.Loss{Share: path.ProvenLoss(), Run: path.Run()}, Feared: path.Loss(),
		RTT: path.RTT(), FEC: terms.protected, NACK: terms.nack,
		Packets: packets / frames, Interval: filter.Scale(span, 1/frames),
		Scarcity: scarcity * p.Code.Share(), // as with no parities, or they would argue against themselves
	}
	p.Plan = conditions.Plan()
	if p.retransmitter != nil {
		p.retransmitter.follow(p.Plan, cmp.Or(path.RTT(), tuning.AssumedRTT))
	}
	// Where nothing is lost, knowing it costs the viewer nothing.
	if p.Late || path.ProvenLoss() == 0 {
		p.telling++
	} else {
		p.telling = 0
	}
	p.withholdRoundTrip()
}

// withholdRoundTrip keeps a browser from holding every picture back for retransmissions that it seldom needs.
// It takes a frame that FEC has repaired for a retransmitted one, since it asks for the packet at once.
func (p *protection) withholdRoundTrip() {
	if t := p.track; t.control.reports != nil && p.retransmitter != nil {
		t.control.reports.WithholdRoundTrip(t.ssrc, t.terms().protected && p.telling < steadyPlans)
	}
}
