//go:build linux

package main

import (
	"fmt"
	"maps"
	"slices"
)

// fairness starts three calls 20 s apart, and scores from 10 s after the last.
func (b *bench) fairness() {
	callers := fmt.Sprintf("%[1]s & (sleep 20; exec %[1]s) & (sleep 40; exec %[1]s) & wait", callCommand)
	runs := b.repeat("fairness", "custom", callers, serveCommand("none"), "-steps", "0:3500", "-for", "90s")
	// rank returns the video with the nth highest rate.
	rank := func(n int) func(run) float64 {
		return func(r run) float64 {
			rates := slices.Sorted(maps.Values(kbpsBySSRC(r.packets(), 50, 90)))
			return rates[len(rates)-n]
		}
	}
	header("Jain's index", "Highest, kbit/s", "Middle", "Lowest", "Frame p95, ms")
	row(median(runs, "%.3f", func(r run) float64 {
		x, y, z := rank(1)(r), rank(2)(r), rank(3)(r)
		return (x + y + z) * (x + y + z) / (3 * (x*x + y*y + z*z))
	}), median(runs, "%.0f", rank(1)), median(runs, "%.0f", rank(2)), median(runs, "%.0f", rank(3)),
		median(runs, "%.0f", func(r run) float64 { return r.FrameP95 }))
}

// tcp runs a kernel TCP flow beside a call, from 10 s to 50 s.
func (b *bench) tcp() {
	const address = receiverIP + ":9000"
	header("TCP", "Queue", "Video, kbit/s", "TCP, kbit/s", "Delay down after, s")
	for _, algorithm := range []string{"cubic", "bbr"} {
		for _, queue := range []string{"300ms", "1s"} {
			sender := fmt.Sprintf("%s & (sleep 10; exec %s tcp-send %s %s 40s) & wait", callCommand, b.self, address, algorithm)
			receiver := fmt.Sprintf("%s & %s tcp-sink %s & wait", serveCommand("none"), b.self, address)
			runs := b.repeat("tcp-"+algorithm+"-"+queue, "custom", sender, receiver, "-steps", "0:2000", "-for", "58s",
				"-queue", queue)
			row(algorithm, queue,
				median(runs, "%.0f", func(r run) float64 { video, _, _ := r.besideTCP(); return video }),
				median(runs, "%.0f", func(r run) float64 { _, tcp, _ := r.besideTCP(); return tcp }),
				median(runs, "%.1f", func(r run) float64 { _, _, calm := r.besideTCP(); return calm }))
		}
	}
}

// besideTCP returns both rates while TCP ran, and how long after its end a packet last queued for 100 ms.
func (r run) besideTCP() (video, tcp, calm float64) {
	all := r.packets()
	// Only TCP sends large packets that are not RTP.
	segments := slices.DeleteFunc(slices.Clone(all), func(p packet) bool { return p.ssrc != "0" || p.bytes < 1400 })
	from, to := segments[0].in, segments[len(segments)-1].in
	rates := kbpsBySSRC(all, from, to)
	delete(rates, "0")
	for _, p := range all {
		if !p.lost && p.in > to && p.out-p.in > 0.1 {
			calm = p.in - to
		}
	}
	return slices.Max(slices.Collect(maps.Values(rates))), kbpsBySSRC(segments, from, to)["0"], calm
}
