package analyze

import (
	"io"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/report/plot"
)

const plotPoints = 300

// WriteHTML writes the result as one page, with plots.
func (r *Result) WriteHTML(w io.Writer) error {
	charts := []plot.Chart{
		r.againstRate("Least buffer in kbit", func(b hrd.Bucket) float64 { return b.Size / 1000 }),
		r.againstRate("Least start-up delay in ms", func(b hrd.Bucket) float64 { return 1000 * b.Startup() }),
		r.overTime(),
	}
	summary := plot.Section{Title: r.File, About: r.about() + " " + r.Warning, Charts: charts}
	page := plot.Page{Title: "vtpeer analyze", Sections: []plot.Section{summary}}
	for _, p := range slices.Backward(r.parts()) {
		page.Sections = append(page.Sections, plot.Section{Title: p.title, Table: p.rows})
	}
	return page.Write(w)
}

// againstRate shows the rates that a link might have. The curve's last corner can lie far beyond them.
func (r *Result) againstRate(title string, value func(hrd.Bucket) float64) plot.Chart {
	mean := max(bitrate.Rate(r.MeanBitrate), r.chosen.Buckets[0].Rate)
	exact, given := plot.Line{Name: "exact"}, plot.Line{Name: "from the buckets"}
	for i := range plotPoints + 1 {
		rate := mean.Times(0.9 + 3.1*float64(i)/plotPoints)
		at := float64(rate / bitrate.Kbps)
		exact.Points = append(exact.Points, plot.Point{At: at, Value: value(r.curve.At(rate))})
		given.Points = append(given.Points, plot.Point{At: at, Value: value(r.chosen.ForRate(rate))})
	}
	return plot.Chart{Title: title, Unit: "kbit/s", Lines: []plot.Line{exact, given}}
}

func (r *Result) overTime() plot.Chart {
	step := max(time.Second/2, r.chosen.Length/plotPoints)
	line := plot.Line{Name: "video", Points: make([]plot.Point, r.chosen.Length/step+1)}
	for _, frame := range r.frames {
		line.Points[frame.At/step].Value += float64(frame.Bits) / 1000 / step.Seconds()
	}
	for i := range line.Points {
		line.Points[i].At = (float64(i) + 0.5) * step.Seconds()
	}
	line.Points = line.Points[:max(1, len(line.Points)-1)] // the last step is not whole
	return plot.Chart{Title: "Rate in kbit/s", Lines: []plot.Line{line}}
}
