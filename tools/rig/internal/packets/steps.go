package packets

import (
	"math"
	"slices"
)

// Response is how a sender met one step of the link's rate. A time as long as the step means never.
type Response struct {
	AtSeconds    float64 `json:"at_s"`
	Kbps         float64 `json:"kbps"`
	PeakFrameMS  float64 `json:"peak_frame_ms"`
	DrainSeconds float64 `json:"drain_s"`
	FillSeconds  float64 `json:"fill_s"`
}

const (
	// drainedMS is how late a frame may be that has met no backlog.
	drainedMS = 100
	// filledShare of the link must carry video for a second.
	filledShare = 0.75
)

func responses(terms Terms, video []Packet, frames []frame) (all []Response) {
	for i, step := range terms.Steps {
		fromMS, toMS := step.AtMS, terms.LengthMS
		if i+1 < len(terms.Steps) {
			toMS = min(toMS, terms.Steps[i+1].AtMS)
		}
		if fromMS >= toMS {
			break
		}
		during := slices.DeleteFunc(slices.Clone(frames), func(f frame) bool {
			return f.capturedMS < fromMS || f.capturedMS >= toMS
		})
		r := Response{AtSeconds: fromMS / 1000, Kbps: step.Kbps}
		r.DrainSeconds = seconds(drainedAt(during, fromMS, toMS) - fromMS)
		// The backlog that a drop leaves is not video at the new rate, so look after it.
		filledMS := filledAt(video, fromMS+r.DrainSeconds*1000, toMS, min(step.Kbps, terms.CeilingKbps))
		r.FillSeconds = seconds(filledMS - fromMS)
		for _, f := range during {
			r.PeakFrameMS = max(r.PeakFrameMS, math.Round(f.delayMS()))
		}
		all = append(all, r)
	}
	return all
}

// drainedAt returns the start of the first second of whole and timely frames, or else endMS.
func drainedAt(frames []frame, fromMS, endMS float64) float64 {
	calmSince := fromMS
	for _, f := range frames {
		if f.damaged || f.delayMS() > drainedMS {
			calmSince = endMS
			continue
		}
		calmSince = min(calmSince, f.capturedMS)
		if f.capturedMS-calmSince >= 1000 {
			return calmSince
		}
	}
	return endMS
}

// filledAt returns the end of the first second in which video filled the link, or else endMS.
func filledAt(video []Packet, fromMS, endMS, kbps float64) float64 {
	for ms := fromMS; ms+1000 <= endMS; ms += 100 {
		if deliveredKbps(video, ms, ms+1000) >= filledShare*kbps {
			return ms + 1000
		}
	}
	return endMS
}
