package report

import (
	"slices"
)

// headline lists the figures by which many calls are compared.
var headline = []string{
	"time_to_first_frame_ms", "frames_per_second", "frames_decoded", "freeze_seconds", "total_freezes_duration",
	"playout_delay_p95_ms", "packets_lost", "received.audio.packets_lost", "round_trip_time_ms", "target_bitrate",
}

// Spread gathers the headline figures of many calls. The zero value is ready for use.
type Spread struct{ values map[string][]float64 }

// Add takes a call's figures, one for each track.
func (s *Spread) Add(c Call) {
	if s.values == nil {
		s.values = map[string][]float64{}
	}
	for _, name := range headline {
		if figure, err := findFigure(name); err == nil && c.CarriedMedia() {
			values, _ := figure.measure(c)
			s.values[name] = append(s.values[name], values...)
		}
	}
}

// Table returns a header, and a row of nearest-rank percentiles for each figure that was measured.
func (s *Spread) Table() [][]string {
	rows := [][]string{{"figure", "count", "min", "p5", "p50", "p95", "p99", "max"}}
	for _, name := range headline {
		values := s.values[name]
		if len(values) == 0 {
			continue
		}
		slices.Sort(values)
		row := []string{name, formatNumber(float64(len(values)))}
		for _, percent := range []int{0, 5, 50, 95, 99, 100} {
			row = append(row, formatNumber(values[max(1, (percent*len(values)+99)/100)-1]))
		}
		rows = append(rows, row)
	}
	return rows
}
