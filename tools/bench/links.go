//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/vtpeer/vtpeer/internal/report/plot"
)

var linkColumns = []string{
	"Scenario", "Sender, receiver", "Utilization", "Frame p95, ms", "Stalled, s",
	"Decoded fps", "Drain, s", "Fill, s",
}

const (
	linkScenarios = "rfc8867,cliff,loss,jitter,far,lte-down,lte-up,umts"
	linkPairs     = "vtpeer-vtpeer,vtpeer-chrome,chrome-chrome,gcc-gcc"
)

func (b *bench) links() {
	scenarios := b.runnable(listOr(b.scenarios, linkScenarios))
	header(linkColumns...)
	for _, scenario := range scenarios {
		plotted := map[string]run{}
		for _, pair := range listOr(b.pairs, linkPairs) {
			sender, receiver, _ := strings.Cut(pair, "-")
			runs := b.repeat(scenario+"-"+pair, scenario, sender, receiver)
			linkRow(scenario, sender+", "+receiver, runs)
			plotted[pair] = runs[0]
		}
		b.plot(scenario, plotted)
	}
}

// upstream steers Chromium, with and without transport-cc negotiated.
func (b *bench) upstream() {
	header(linkColumns...)
	for _, scenario := range []string{"cliff", "rfc8867"} {
		linkRow(scenario, "chrome, vtpeer", b.repeat(scenario+"-chrome-vtpeer", scenario, "chrome", "vtpeer"))
		// A server that sends video in the same media section keeps transport-cc.
		twoWay := serveCommand("filler") + " --report $RIG_OUT/receiver.json"
		linkRow(scenario, "chrome, vtpeer with transport-cc",
			b.repeat(scenario+"-chrome-vtpeer-twcc", scenario, "chrome", twoWay))
	}
}

func linkRow(scenario, pair string, runs []run) {
	var drains, fills []string
	for i, step := range runs[0].Steps {
		switch {
		case i == 0:
		case step.Kbps < runs[0].Steps[i-1].Kbps:
			drains = append(drains, median(runs, "%.1f", func(r run) float64 { return r.Steps[i].Drain }))
		default:
			fills = append(fills, median(runs, "%.1f", func(r run) float64 { return r.Steps[i].Fill }))
		}
	}
	fps := median(runs, "%.1f", func(r run) float64 {
		packets := r.packets()
		return r.received().frames / packets[len(packets)-1].in
	})
	row(scenario, pair,
		median(runs, "%.3f", func(r run) float64 { return r.Utilization }),
		median(runs, "%.0f", func(r run) float64 { return r.FrameP95 }),
		median(runs, "%.1f", func(r run) float64 { return r.Stalled }),
		strings.TrimPrefix(fps, "0.0"), strings.Join(drains, ", "), strings.Join(fills, ", "))
}

// plot draws the first run of each pair: what crossed the link, and how long it queued.
func (b *bench) plot(scenario string, runs map[string]run) {
	const step = 0.5
	rates, delays := plot.Chart{Title: scenario + ": delivered, kbit/s"},
		plot.Chart{Title: scenario + ": queueing delay, ms"}
	for _, pair := range listOr(b.pairs, linkPairs) {
		packets := runs[pair].packets()
		end := packets[len(packets)-1].in
		if len(rates.Lines) == 0 {
			rates.Lines = append(rates.Lines, linkLine(runs[pair], end))
		}
		rate, delay := plot.Line{Name: pair}, plot.Line{Name: pair}
		for at := step / 2; at < end; at += step {
			rate.Points, delay.Points = append(rate.Points, plot.Point{At: at}), append(delay.Points, plot.Point{At: at})
		}
		for _, p := range packets {
			if i := int(p.out / step); !p.lost && i < len(rate.Points) {
				rate.Points[i].Value += p.bytes * 8 / 1000 / step
				delay.Points[i].Value = math.Max(delay.Points[i].Value, 1000*(p.out-p.in))
			}
		}
		rates.Lines, delays.Lines = append(rates.Lines, rate), append(delays.Lines, delay)
	}
	for name, chart := range map[string]plot.Chart{"rate": rates, "delay": delays} {
		check(os.WriteFile(filepath.Join(b.out, fmt.Sprintf("%s-%s.svg", scenario, name)), []byte(chart.SVG()), 0o644))
	}
}

func linkLine(r run, end float64) plot.Line {
	link := plot.Line{Name: "link", Backdrop: true}
	for i, step := range r.Steps {
		until := end
		if i+1 < len(r.Steps) {
			until = r.Steps[i+1].At
		}
		link.Points = append(link.Points, plot.Point{At: step.At, Value: step.Kbps}, plot.Point{At: until, Value: step.Kbps})
	}
	return link
}
