package packets

import (
	"math"
	"slices"

	"github.com/vtpeer/vtpeer/tools/rig/internal/figure"
	"github.com/vtpeer/vtpeer/tools/rig/internal/link"
)

// Score is what the packets show.
type Score struct {
	Utilization    float64    `json:"utilization"`
	VideoKbps      float64    `json:"video_kbps"`
	TCPKbps        float64    `json:"tcp_kbps"`
	LossPercent    float64    `json:"loss_percent"`
	QueueP50       float64    `json:"queue_p50_ms"`
	QueueP95       float64    `json:"queue_p95_ms"`
	FrameP50       float64    `json:"frame_p50_ms"`
	FrameP95       float64    `json:"frame_p95_ms"`
	FrameP99       float64    `json:"frame_p99_ms"`
	FPS            float64    `json:"fps"`
	DamagedPercent float64    `json:"damaged_percent"`
	StalledSeconds float64    `json:"stalled_s"`
	Steps          []Response `json:"steps,omitempty"`
}

// Terms are what a run is scored against.
type Terms struct {
	Capacity link.Capacity
	// Steps is empty for a trace.
	Steps    []link.Step
	LengthMS float64
	// CeilingKbps is the sender's top rate. Capacity above it does not count.
	CeilingKbps float64
}

// stallMS is how late a frame may be and still be of use to a conversation.
const stallMS = 200

// Measure scores a run.
func Measure(packets []Packet, terms Terms) Score {
	video := videoOf(packets)
	frames := framesOf(video)
	var queued, delays []float64
	for _, p := range video {
		if !p.lost {
			queued = append(queued, p.outMS-p.inMS)
		}
	}
	for _, f := range frames {
		if !f.damaged {
			delays = append(delays, f.delayMS())
		}
	}
	s := Score{
		VideoKbps:      deliveredKbps(video, 0, terms.LengthMS),
		LossPercent:    100 * float64(len(video)-len(queued)) / float64(max(1, len(video))),
		QueueP50:       wholePercentile(queued, 50),
		QueueP95:       wholePercentile(queued, 95),
		FPS:            float64(len(frames)) * 1000 / terms.LengthMS,
		DamagedPercent: 100 - 100*float64(len(delays))/float64(max(1, len(frames))),
		StalledSeconds: stalledSeconds(frames, terms.LengthMS),
		Steps:          responses(terms, video, frames),
	}
	if len(delays) == 0 {
		delays = []float64{terms.LengthMS}
	}
	s.FrameP50 = wholePercentile(delays, 50)
	s.FrameP95 = wholePercentile(delays, 95)
	s.FrameP99 = wholePercentile(delays, 99)
	s.Utilization = s.VideoKbps * terms.LengthMS / 8 / max(1, terms.usableBytes())
	for _, p := range packets {
		if p.tcp && !p.lost {
			s.TCPKbps += float64(p.size) * 8 / terms.LengthMS
		}
	}
	return s
}

func (t Terms) usableBytes() (bytes float64) {
	for ms := 0.0; ms < t.LengthMS; ms += 1000 {
		bytes += min(t.Capacity.BytesBy(ms+1000)-t.Capacity.BytesBy(ms), t.CeilingKbps*1000/8)
	}
	return bytes
}

func stalledSeconds(frames []frame, lengthMS float64) float64 {
	var stalledMS, timelyMS float64
	for _, f := range append(slices.Clip(frames), frame{capturedMS: lengthMS, doneMS: lengthMS}) {
		if f.damaged || f.delayMS() > stallMS {
			continue
		}
		if gap := f.capturedMS - timelyMS; gap > stallMS {
			stalledMS += gap
		}
		timelyMS = f.capturedMS
	}
	return seconds(stalledMS)
}

func deliveredKbps(video []Packet, fromMS, toMS float64) float64 {
	bytes := 0
	for _, p := range video {
		if !p.lost && p.outMS >= fromMS && p.outMS < toMS {
			bytes += p.size
		}
	}
	return float64(bytes) * 8 / (toMS - fromMS)
}

func wholePercentile(values []float64, rank int) float64 {
	return math.Round(figure.Percentile(values, rank))
}

func seconds(ms float64) float64 { return math.Round(ms) / 1000 }
