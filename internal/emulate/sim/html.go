package sim

import (
	"fmt"
	"io"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/report/plot"
)

// WriteHTML writes one page with every comparison's figures and plots.
func WriteHTML(w io.Writer, comparisons []Comparison) error {
	page := plot.Page{Title: "vtpeer sim"}
	for _, c := range comparisons {
		section := plot.Section{Title: c[0].Scenario.Name, About: c.about(), Table: c.table()}
		section.LogTitle, section.Log = "Recoveries", c.plansTable()
		for _, result := range c {
			section.Charts = append(section.Charts, result.charts()...)
		}
		page.Sections = append(page.Sections, section)
	}
	return page.Write(w)
}

func (r Result) charts() []plot.Chart {
	const points = 250
	length := r.Scenario.Length
	step := max(2*slot, (length / points).Truncate(slot))
	line := func(name string, from time.Duration, value func(Span) (float64, bool)) plot.Line {
		l := plot.Line{Name: name}
		for t := from; t+step <= length; t += step {
			if v, known := value(Span{t, t + step}); known {
				l.Points = append(l.Points, plot.Point{At: (t + step/2).Seconds(), Value: v})
			}
		}
		return l
	}
	rateLine := func(name string, from time.Duration, rate func(Span) bitrate.Rate) plot.Line {
		return line(name, from, func(s Span) (float64, bool) { return float64(rate(s) / bitrate.Kbps), true })
	}

	link := rateLine("link", 0, func(s Span) bitrate.Rate { return netem.Mean(r.Calls[0].capacity, s.From, s.To) })
	link.Backdrop = true
	rates := plot.Chart{Title: fmt.Sprintf("%s: video in kbit/s", r.Mode), Lines: []plot.Line{link}}
	delays := plot.Chart{Title: fmt.Sprintf("%s: frame delay in ms", r.Mode)}
	for i, c := range r.Calls {
		name := fmt.Sprint("call ", i+1)
		rates.Lines = append(rates.Lines, rateLine(name, c.Call.Start, c.VideoIn))
		delays.Lines = append(delays.Lines, line(name, c.Call.Start, func(s Span) (float64, bool) {
			delays := c.frameDelays(s)
			return percentile(delays, 100).Seconds() * 1000, len(delays) > 0
		}))
	}
	if len(r.tcp) > 0 {
		rates.Lines = append(rates.Lines, rateLine("TCP", 0, r.TCPIn))
	}
	return []plot.Chart{rates, delays}
}
