package report

import (
	"fmt"
	"slices"

	"github.com/vtpeer/vtpeer/internal/report/plot"
)

// direction is one half of a timeline.
type direction struct {
	name     string
	timeline []Sample
	flow     func(Sample) Flow
}

func charts(timeline []Sample) (all []plot.Chart) {
	queue, frames := plot.Chart{Title: "Queueing delay in ms"}, plot.Chart{Title: "Frames a second"}
	heights := plot.Chart{Title: "Picture height in pixels"}
	received := direction{"received", timeline, func(s Sample) Flow { return s.Receive }}
	for _, d := range []direction{{"sent", timeline, func(s Sample) Flow { return s.Send }}, received} {
		if !slices.ContainsFunc(timeline, func(s Sample) bool { return d.flow(s).Bitrate > 0 }) {
			continue
		}
		all = append(all, d.rates())
		if tracks := d.tracks(); len(tracks.Lines) > 0 {
			all = append(all, tracks)
		}
		queue.Lines = append(queue.Lines, d.line(d.name, func(f Flow) float64 { return f.QueueDelay }))
		frames.Lines = append(frames.Lines, d.perSecond(d.name, func(f Flow) int { return f.Frames }))
		heights.Lines = append(heights.Lines, d.line(d.name, func(f Flow) float64 { return float64(f.FrameHeight) }))
	}
	if len(all) == 0 {
		return nil
	}
	all = append(all, queue, frames, heights)
	// Loss and freezes get a plot only if there were any.
	last := timeline[len(timeline)-1].Receive
	if last.PacketsLost > 0 {
		lost := received.perSecond(received.name, func(f Flow) int { return f.PacketsLost })
		all = append(all, plot.Chart{Title: "Video packets lost for good, a second", Lines: []plot.Line{lost}})
	}
	if last.FreezeSeconds > 0 {
		frozen := received.line(received.name, func(f Flow) float64 { return f.FreezeSeconds })
		all = append(all, plot.Chart{Title: "Seconds frozen so far", Lines: []plot.Line{frozen}})
	}
	return all
}

func (d direction) rates() plot.Chart {
	link := plot.Line{Name: "link", Backdrop: true}
	for _, sample := range d.timeline {
		if rate := d.flow(sample).LinkBitrate; rate != nil {
			link.Points = append(link.Points, plot.Point{At: sample.Seconds, Value: float64(*rate) / 1000})
		}
	}
	return plot.Chart{Title: "Rate " + d.name + " in kbit/s", Lines: []plot.Line{
		link,
		d.line("video target", func(f Flow) float64 { return float64(f.TargetBitrate) / 1000 }),
		d.line("actual", func(f Flow) float64 { return float64(f.Bitrate) / 1000 }),
	}}
}

// tracks plots each video's part of the rate, where there are several.
func (d direction) tracks() plot.Chart {
	chart := plot.Chart{Title: "Video " + d.name + " by track, in kbit/s"}
	for i := range d.flow(d.timeline[len(d.timeline)-1]).TrackBytes {
		chart.Lines = append(chart.Lines, d.perSecond(fmt.Sprint("video ", i+1), func(f Flow) int {
			if i >= len(f.TrackBytes) {
				return 0
			}
			return f.TrackBytes[i] * 8 / 1000
		}))
	}
	return chart
}

func (d direction) line(name string, value func(Flow) float64) plot.Line {
	line := plot.Line{Name: name}
	for _, sample := range d.timeline {
		line.Points = append(line.Points, plot.Point{At: sample.Seconds, Value: value(d.flow(sample))})
	}
	return line
}

// perSecond plots by how much a count has risen in the second before each sample.
func (d direction) perSecond(name string, count func(Flow) int) plot.Line {
	line := plot.Line{Name: name}
	var before Sample
	next := 0
	for _, sample := range d.timeline {
		for ; d.timeline[next].Seconds < sample.Seconds-0.9; next++ {
			before = d.timeline[next]
		}
		if span := sample.Seconds - before.Seconds; span > 0 {
			rise := count(d.flow(sample)) - count(d.flow(before))
			line.Points = append(line.Points, plot.Point{At: sample.Seconds, Value: float64(rise) / span})
		}
	}
	return line
}
