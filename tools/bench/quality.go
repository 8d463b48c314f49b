//go:build linux

package main

import (
	"fmt"
	"log"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"
)

// picture sets what a receiver recorded against libvpx run offline at 80% of the link.
func (b *bench) picture() {
	clip := b.rigClip()
	header("Link, kbit/s", "Received, dB", "Offline, dB")
	for _, kbps := range []int{500, 1000, 2500} {
		receiver := serveCommand("none") + " --record $RIG_OUT/received.ivf"
		runs := b.repeat(fmt.Sprint("picture-", kbps), "custom", "vtpeer", receiver, "-steps", fmt.Sprint("0:", kbps),
			"-for", "23s")
		offline, rate := filepath.Join(b.out, "offline.ivf"), fmt.Sprint(kbps*800)
		ffmpeg("-y", "-stream_loop", "1", "-i", clip, "-c:v", "libvpx", "-deadline", "realtime", "-cpu-used", "-6",
			"-lag-in-frames", "0", "-g", "9999", "-qmin", "0", "-b:v", rate, "-minrate", rate, "-maxrate", rate, offline)
		row(strconv.Itoa(kbps),
			median(runs, "%.1f", func(r run) float64 { return psnr(filepath.Join(r.folder, "received.ivf"), clip) }),
			fmt.Sprintf("%.1f", psnr(offline, clip)))
	}
}

// psnr is of luma, over two rounds of the clip. A frame that is missing counts as the one before it.
// A recording's times settle on the sound's clock as it starts, which can shift it by a frame or two.
func psnr(coded, clip string) (best float64) {
	for shift := -2; shift <= 2; shift++ {
		graph := fmt.Sprintf("[0]fps=30,%s[a];[1]fps=30,%s[b];[a][b]psnr=shortest=1", withoutFirst(shift),
			withoutFirst(-shift))
		output := ffmpeg("-i", coded, "-stream_loop", "1", "-i", clip, "-lavfi", graph, "-f", "null", "-")
		match := regexp.MustCompile(`PSNR y:([\d.]+)`).FindStringSubmatch(output)
		if match == nil {
			log.Fatal("bench: ffmpeg gave no PSNR:\n", output)
		}
		best = max(best, must(strconv.ParseFloat(match[1], 64)))
	}
	return best
}

func withoutFirst(frames int) string {
	return fmt.Sprintf("trim=start_frame=%d,setpts=N/30/TB", max(0, frames))
}

func ffmpeg(arguments ...string) string {
	output, err := exec.Command("ffmpeg", append([]string{"-nostdin"}, arguments...)...).CombinedOutput()
	if err != nil {
		log.Fatalf("bench: ffmpeg: %v\n%s", err, output)
	}
	return string(output)
}

// cost measures one end of a two-way call on a link that both peers can fill.
func (b *bench) cost() {
	const chrome, length = `"$RIG" chrome -clip "$RIG_CLIP" `, 40 * time.Second
	header("Peer", "CPU, % of a core", "Memory, MB", "Sent, kbit/s")
	for _, peer := range [][3]string{
		{"vtpeer", callCommand, serveCommand(`"$RIG_CLIP"`)},
		{"chrome", chrome + "-call http://" + receiverIP + ":8080/whip", chrome + "-listen " + receiverIP + ":8080"},
	} {
		watched := b.watchedCommand(peer[1], "cost", length)
		runs := b.repeat("cost-"+peer[0], "custom", watched, peer[2], "-steps", "0:10000", "-for", length.String())
		row(peer[0], median(runs, "%.0f", func(r run) float64 { cpu, _ := r.cost("cost"); return cpu }),
			median(runs, "%.0f", func(r run) float64 { _, memory := r.cost("cost"); return memory }),
			median(runs, "%.0f", func(r run) float64 { return r.VideoKbps }))
	}
}
