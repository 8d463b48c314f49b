//go:build linux

package main

import (
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// lattice watches lattices and plain VP8 on the same links.
func (b *bench) lattice() {
	const distant = "custom -steps 0:2000 -delay 300ms -loss 3 -loss-run 12"
	header("Link", "Flags", "Age p50 / age p95 in ms / frozen seconds / PSNR in dB")
	for i, c := range [][2]string{
		{"bursts", ""},
		{"bursts", "--lattice 2x2"},
		{distant, ""},
		{distant, "--lattice 2x2"},
		{distant, "--lattice auto"},
	} {
		link := strings.Fields(c[0])
		arguments := slices.Concat(link[:1], []string{"vtpeer", "vtpeer", "-for", "20s", "-sender-flags", c[1]}, link[1:])
		row(c[0], c[1], medianSeen(b.repeatAs("watch", fmt.Sprint("lattice-", i), arguments...)).String())
	}
	fmt.Println()
	b.latticeCost(b.y4m())
	b.concealed()
}

// latticeCost gives each end of a two-way call one core.
func (b *bench) latticeCost(clip string) {
	const length = 20 * time.Second
	server := b.serve("0", "--video", clip, "--lattice", "2x2")
	caller := b.peer("1", "call", server.url+"whip", "--video", clip, "--lattice", "2x2",
		"--link", "rate=1.5M,delay=300ms,blackout=80ms/3s", "--duration", length.String())
	header("End", "CPU, % of its core", "Decoded fps", "Width")
	for _, end := range []*peer{caller, server} {
		video := end.finish()[0].Received.Video[0]
		row(end.Args[4], fmt.Sprintf("%.0f", 100*end.cpuSeconds()/length.Seconds()), fmt.Sprint(video.FramesPerSecond),
			fmt.Sprint(video.FrameWidth))
	}
}

// concealed draws a part of one frame: its source, with every lattice, and after a burst that left one.
func (b *bench) concealed() {
	const shown, roundTrip, side = 150, 18, 240
	pictures, encoder := b.pictures(), lattice.Encoder{Config: lattice.Config{Shape: lattice.TwoByTwo}}
	defer encoder.Close()
	var whole, damaged lattice.Decoder
	var feedback []lattice.Feedback
	var frames [shown + 5][]lattice.Coded
	for i := range shown + 4 {
		if i > roundTrip {
			encoder.OnFeedback(feedback[i-roundTrip])
		}
		due, _, err := encoder.Encode(pictures[i%len(pictures)], time.Duration(i)*frameTime, frameTime, 5000)
		check(err)
		for _, c := range due {
			frames[c.Number-1] = append(frames[c.Number-1], c)
			if c.Number <= shown+1 {
				check(whole.Add(c.Side, c.Data))
			}
		}
		feedback = append(feedback, whole.Feedback())
	}
	var concealed *image.YCbCr
	for i, frame := range frames[:shown+1] {
		for _, c := range frame {
			if sentWith := i + 3 - c.Lattice; sentWith <= shown {
				check(damaged.Add(c.Side, c.Data))
			}
		}
		concealed, _ = damaged.Merge(frame[0].Side)
	}
	complete, _ := whole.Merge(frames[shown][0].Side)
	sheet := image.NewRGBA(image.Rect(0, 0, 3*side, side))
	for i, p := range []*image.YCbCr{pictures[shown%len(pictures)], complete, concealed} {
		draw.Draw(sheet, image.Rect(i*side, 0, (i+1)*side, side), p, image.Pt(180, 60), draw.Src)
	}
	file := must(os.Create(filepath.Join(b.out, "concealed.jpg")))
	check(jpeg.Encode(file, sheet, &jpeg.Options{Quality: 95}))
	check(file.Close())
}
