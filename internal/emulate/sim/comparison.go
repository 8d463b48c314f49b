package sim

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
)

// Comparison is one scenario under several modes.
type Comparison []Result

// Compare runs a scenario once in each mode.
func Compare(scenario Scenario, modes []cc.Mode, options Options) (c Comparison) {
	for _, options.Mode = range modes {
		c = append(c, Run(scenario, options))
	}
	return c
}

// table has a column for each mode, and a row for each figure.
func (c Comparison) table() [][]string {
	var rows [][]string
	add := func(name string, cell func(Result) string) {
		row := []string{name}
		for _, result := range c {
			row = append(row, cell(result))
		}
		rows = append(rows, row)
	}
	scenario := c[0].Scenario
	add("", func(r Result) string { return string(r.Mode) })
	add("utilization", func(r Result) string { return fmt.Sprintf("%.2f", r.Utilization) })
	if len(scenario.Calls) > 1 {
		add("fairness (Jain)", func(r Result) string { return fmt.Sprintf("%.2f", r.Fairness) })
	}
	if len(scenario.TCP) > 0 {
		add("TCP goodput, kbit/s", func(r Result) string { return kbps(r.TCPIn(Span{0, scenario.Length})) })
	}
	for i, call := range c[0].Calls {
		indent := ""
		if len(scenario.Calls) > 1 {
			indent = "  "
			add(fmt.Sprint("call ", i+1), func(Result) string { return "" })
		}
		ofCall := func(name string, cell func(CallResult) string) {
			add(indent+name, func(r Result) string { return cell(r.Calls[i]) })
		}
		ofCall("sending rate, kbit/s", func(r CallResult) string { return kbps(r.Sent) })
		ofCall("video goodput, kbit/s", func(r CallResult) string { return kbps(r.Video) })
		ofCall("rate variation, %", func(r CallResult) string { return fmt.Sprintf("%.0f", 100*r.Variation) })
		ofCall("loss, %", func(r CallResult) string { return fmt.Sprintf("%.1f", 100*r.Loss) })
		ofCall("queue delay p50/p95, ms", func(r CallResult) string { return milliseconds(r.QueueP50, r.QueueP95) })
		ofCall("frame delay p50/p95, ms", func(r CallResult) string { return milliseconds(r.FrameP50, r.FrameP95) })
		ofCall("frames a second", func(r CallResult) string { return fmt.Sprintf("%.1f", r.FPS) })
		ofCall("stalled, s", func(r CallResult) string { return fmt.Sprintf("%.1f", r.Stalled.Seconds()) })
		ofCall("picture age p50/p95, ms", func(r CallResult) string { return milliseconds(r.Viewer.AgeP50, r.Viewer.AgeP95) })
		ofCall("frozen, s", func(r CallResult) string { return fmt.Sprintf("%.1f", r.Viewer.Frozen.Seconds()) })
		ofCall("sound's wait, ms", func(r CallResult) string { return fmt.Sprint(r.Viewer.SoundWait.Milliseconds()) })
		for j, step := range call.Steps {
			ofCall(fmt.Sprintf("%v at %g s: drain/fill, s", step.Rate, step.From.Seconds()), func(r CallResult) string {
				s := r.Steps[j]
				return s.seconds(s.Drain) + "/" + s.seconds(s.Fill)
			})
		}
	}
	return rows
}

func kbps(rate bitrate.Rate) string { return fmt.Sprintf("%.0f", float64(rate/bitrate.Kbps)) }

func milliseconds(p50, p95 time.Duration) string {
	return fmt.Sprintf("%d/%d", p50.Milliseconds(), p95.Milliseconds())
}

func (s StepResult) seconds(took time.Duration) string {
	if took >= s.Length {
		return "never"
	}
	return fmt.Sprintf("%.1f", took.Seconds())
}

func (c Comparison) about() string {
	return fmt.Sprintf("%s, for %g s", c[0].Scenario.About, c[0].Scenario.Length.Seconds())
}

// Print writes the figures as a text table.
func (c Comparison) Print(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n", c[0].Scenario.Name, c.about())
	columns := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	for _, row := range c.table() {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	fmt.Fprintln(columns)
	columns.Flush()
}

// WriteJSON writes the figures in the form that docs/sim.md gives.
func WriteJSON(w io.Writer, comparisons []Comparison) error {
	type object = map[string]any
	runs := []object{}
	for _, comparison := range comparisons {
		for _, r := range comparison {
			calls := []object{}
			for _, c := range r.Calls {
				steps := []object{}
				for _, s := range c.Steps {
					steps = append(steps, object{
						"at_seconds": report.Seconds(s.From), "link_bitrate": s.Rate.Int(),
						"drain_seconds": report.Seconds(s.Drain), "fill_seconds": report.Seconds(s.Fill),
					})
				}
				calls = append(calls, object{
					"sent_bitrate": c.Sent.Int(), "video_bitrate": c.Video.Int(), "rate_variation": c.Variation, "loss": c.Loss,
					"queue_p50_ms": report.Milliseconds(c.QueueP50), "queue_p95_ms": report.Milliseconds(c.QueueP95),
					"frame_p50_ms": report.Milliseconds(c.FrameP50), "frame_p95_ms": report.Milliseconds(c.FrameP95),
					"frames_per_second": c.FPS, "stalled_seconds": report.Seconds(c.Stalled),
					"age_p50_ms": report.Milliseconds(c.Viewer.AgeP50), "age_p95_ms": report.Milliseconds(c.Viewer.AgeP95),
					"frozen_seconds": report.Seconds(c.Viewer.Frozen), "sound_wait_ms": report.Milliseconds(c.Viewer.SoundWait),
					"recoveries": c.Recoveries, "recovery_plans": c.plansJSON(), "steps": steps,
				})
			}
			runs = append(runs, object{
				"scenario": r.Scenario.Name, "mode": r.Mode, "utilization": r.Utilization, "fairness": r.Fairness,
				"tcp_bitrate": r.TCPIn(Span{0, r.Scenario.Length}).Int(), "calls": calls,
			})
		}
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(object{"version": 1, "runs": runs})
}
