//go:build linux

package main

import (
	"fmt"
	"math"
	"time"
)

// broadcast measures the server from when all have joined.
func (b *bench) broadcast() {
	const settle, span = 7 * time.Second, 20 * time.Second
	header("Viewers", "Server CPU, % of a core", "Least fps", "Most frozen, s")
	clip := b.y4m()
	for _, count := range []int{1, 50} {
		var runs [][3]float64
		for range b.runs {
			server := b.serve("", "--broadcast", "--video", clip)
			caller := b.peer("", "call", server.url+"whep", "--video", "none", "--audio", "none",
				"--calls", fmt.Sprint(count), "--duration", fmt.Sprint(settle+span))
			caller.Path = b.viewer // fifty decoders would leave the server no processor
			check(caller.Start())
			time.Sleep(settle)
			before := ticks(processFields(fmt.Sprint("/proc/", server.Process.Pid)))
			time.Sleep(span)
			figures := [3]float64{
				(ticks(processFields(fmt.Sprint("/proc/", server.Process.Pid))) - before) / span.Seconds(),
				math.Inf(1),
			}
			for _, c := range caller.finish() {
				figures[1] = min(figures[1], c.Received.Video[0].FramesPerSecond)
				figures[2] = max(figures[2], c.Received.Video[0].FreezeSeconds)
			}
			server.finish()
			runs = append(runs, figures)
		}
		figure := func(i int) string { return median(runs, "%.1f", func(r [3]float64) float64 { return r[i] }) }
		row(fmt.Sprint(count), figure(0), figure(1), figure(2))
	}
}
