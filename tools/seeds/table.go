package main

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/vtpeer/vtpeer/internal/emulate/sim"
)

// figures are the columns. A change of under least is too small to matter, however steady the figure is.
var figures = []struct {
	name           string
	least          float64
	higherIsBetter bool
	of             func(sim.Result) float64
}{
	{"utilization", 0.01, true, func(r sim.Result) float64 { return r.Utilization }},
	{"frame_p95_ms", 3, false, func(r sim.Result) float64 { return 1000 * r.Calls[0].FrameP95.Seconds() }},
	{"stalled_s", 0.15, false, func(r sim.Result) float64 { return r.Calls[0].Stalled.Seconds() }},
	{"loss_percent", 0.3, false, func(r sim.Result) float64 { return 100 * r.Calls[0].Loss }},
	{"fairness", 0.01, true, func(r sim.Result) float64 { return r.Fairness }},
	{"age_p50_ms", 5, false, func(r sim.Result) float64 { return 1000 * r.Calls[0].Viewer.AgeP50.Seconds() }},
	{"age_p95_ms", 5, false, func(r sim.Result) float64 { return 1000 * r.Calls[0].Viewer.AgeP95.Seconds() }},
	{"frozen_s", 0.15, false, func(r sim.Result) float64 { return r.Calls[0].Viewer.Frozen.Seconds() }},
	{"sound_wait_ms", 5, false, func(r sim.Result) float64 { return 1000 * r.Calls[0].Viewer.SoundWait.Seconds() }},
}

func figuresOf(result sim.Result) (values []float64) {
	for _, figure := range figures {
		values = append(values, figure.of(result))
	}
	return values
}

// spread is a figure's mean over the seeds, and its standard deviation.
type spread struct{ Mean, Deviation float64 }

type (
	row   map[string]spread
	table map[string]row
)

func summarize(runs [][]float64) row {
	r, count := row{}, float64(len(runs))
	for i, figure := range figures {
		var mean, squares float64
		for _, values := range runs {
			mean += values[i] / count
		}
		for _, values := range runs {
			squares += (values[i] - mean) * (values[i] - mean)
		}
		r[figure.name] = spread{mean, math.Sqrt(squares / (count - 1))}
	}
	return r
}

func (s spread) String() string { return fmt.Sprintf("%.4g±%.2g", round(s.Mean), round(s.Deviation)) }

func round(value float64) float64 { return math.Round(value*1000) / 1000 }

func (t table) print() {
	fmt.Printf("%-30s", "")
	for _, figure := range figures {
		fmt.Printf("%-15s", figure.name)
	}
	for _, name := range slices.Sorted(maps.Keys(t)) {
		fmt.Printf("\n%-30s", name)
		for _, figure := range figures {
			fmt.Printf("%-15v", t[name][figure.name])
		}
	}
	fmt.Println()
}

// compare shows the means that are more than two standard deviations from where they were.
func (t table) compare(before table) {
	counts := map[string]int{}
	for _, name := range slices.Sorted(maps.Keys(t)) {
		for _, figure := range figures {
			was, known := before[name][figure.name]
			if !known {
				continue
			}
			now, verdict := t[name][figure.name], "same"
			if change := now.Mean - was.Mean; math.Abs(change) > max(figure.least, 2*was.Deviation) {
				verdict = map[bool]string{true: "better", false: "worse"}[(change > 0) == figure.higherIsBetter]
				fmt.Printf("%-6s %-30s %-13s %v -> %v\n", verdict, name, figure.name, was, now)
			}
			counts[verdict]++
		}
	}
	fmt.Printf("%d within their spread, %d better, %d worse\n", counts["same"], counts["better"], counts["worse"])
}
