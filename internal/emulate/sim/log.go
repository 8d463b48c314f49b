package sim

import (
	"cmp"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/viewer"
)

// slot is the resolution of rates over time.
const slot = 100 * time.Millisecond

// series counts bytes in each slot.
type series []int

func (s *series) add(at time.Duration, bytes int) {
	for len(*s) <= int(at/slot) {
		*s = append(*s, 0)
	}
	(*s)[at/slot] += bytes
}

func (s series) rate(span Span) bitrate.Rate {
	bytes := 0
	for i := int(span.From / slot); i < min(len(s), int(span.To/slot)); i++ {
		bytes += s[i]
	}
	return bitrate.Of(bytes, span.To.Truncate(slot)-span.From.Truncate(slot))
}

type frame struct {
	captured time.Duration
	bytes    int
	// missing packets have not crossed the link. Repairs do not count, as on the rig.
	missing int
	crossed time.Duration
	// awaited packets have not reached the receiver, either themselves or as repairs.
	awaited         int
	arrived, nacked time.Duration
}

func (f *frame) delay() time.Duration { return f.crossed - f.captured }

// callLog is all that is kept of a call for scoring.
type callLog struct {
	frames      []*frame
	sounds      []viewer.Sound
	sent, video series
	videoSent   int
	waits       []time.Duration // of each video packet that crossed
	// stats has the sender's figures in each slot.
	stats []cc.SenderStats
	plans []Planned
}

func (l *callLog) onCrossed(p *packet, d netem.Delivery[any]) {
	if p.frame != nil {
		l.video.add(d.Crossed, d.Size)
		l.waits = append(l.waits, d.Crossed-d.Sent)
		p.frame.missing--
		p.frame.crossed = max(p.frame.crossed, d.Crossed)
	}
}

func (l *callLog) onArrived(now time.Duration, p *packet) {
	original := cmp.Or(p.repeats, p)
	if original.frame != nil && !original.arrived {
		original.frame.awaited--
		original.frame.arrived = now
	}
	original.arrived = true
	if p.ssrc == audioSSRC {
		l.sounds = append(l.sounds, viewer.Sound{Captured: p.captured, Arrived: now})
	}
}

func (l *callLog) sample(now time.Duration, stats cc.SenderStats) {
	if stats.Recoveries > len(l.plans) {
		l.plans = append(l.plans, Planned{stats.Plan, now})
	}
	for len(l.stats) < int(now/slot) {
		l.stats = append(l.stats, cc.SenderStats{})
	}
	if len(l.stats) == int(now/slot) {
		l.stats = append(l.stats, stats)
	}
}
