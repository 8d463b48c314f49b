package view

import (
	"encoding/json"
	"math"

	"github.com/vtpeer/vtpeer/tools/rig/internal/figure"
)

// AddSound takes the sound's figures from a viewer's report, if that is a browser's getStats.
func (s *Score) AddSound(report []byte) {
	var all []struct {
		Type, Kind                                  string
		JitterBufferDelay, JitterBufferEmittedCount float64
		ConcealedSamples, TotalSamplesReceived      float64
	}
	if json.Unmarshal(report, &all) != nil {
		return
	}
	for _, stats := range all {
		if stats.Type == "inbound-rtp" && stats.Kind == "audio" && stats.JitterBufferEmittedCount > 0 {
			s.SoundWait = math.Round(1000 * stats.JitterBufferDelay / stats.JitterBufferEmittedCount)
			s.Concealed = figure.Tenths(100 * stats.ConcealedSamples / max(1, stats.TotalSamplesReceived))
		}
	}
}
