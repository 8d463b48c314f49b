//go:build linux

package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/vtpeer/vtpeer/internal/report"
)

// receiverIP is where the rig puts the receiver.
const receiverIP = "10.77.0.2"

// run is the rig's score of one run, and where its files are.
type run struct {
	Utilization float64 `json:"utilization"`
	VideoKbps   float64 `json:"video_kbps"`
	FrameP95    float64 `json:"frame_p95_ms"`
	Stalled     float64 `json:"stalled_s"`
	Steps       []struct {
		At    float64 `json:"at_s"`
		Kbps  float64 `json:"kbps"`
		Drain float64 `json:"drain_s"`
		Fill  float64 `json:"fill_s"`
	} `json:"steps"`
	Viewer seen `json:"viewer"`

	folder string
}

// repeat scores the packets of some runs. The peers' commands may use the variables that docs/rig.md lists.
func (b *bench) repeat(name string, arguments ...string) []run {
	return b.repeatAs("run", name, arguments...)
}

func (b *bench) repeatAs(command, name string, arguments ...string) (runs []run) {
	for seed := 1; seed <= b.runs; seed++ {
		r := run{folder: filepath.Join(b.out, fmt.Sprint(name, "-", seed))}
		scorePath := filepath.Join(r.folder, "score.json")
		score, err := os.ReadFile(scorePath)
		if err != nil || !b.resume {
			score = b.runRig(r.folder, slices.Concat([]string{command}, arguments, []string{"-seed", strconv.Itoa(seed)}))
			check(os.WriteFile(scorePath, score, 0o644))
		}
		check(json.Unmarshal(score, &r))
		runs = append(runs, r)
	}
	return runs
}

func (b *bench) runRig(folder string, arguments []string) (score []byte) {
	if os.Geteuid() != 0 {
		log.Fatal("bench: the rig needs root, to make network namespaces")
	}
	check(os.RemoveAll(folder))
	check(os.MkdirAll(folder, 0o755))
	logFile := must(os.Create(filepath.Join(folder, "log")))
	common := []string{"-vtpeer", b.vtpeer, "-out", folder, "-data", b.data, "-clip", b.clip}
	rig := exec.Command(b.rig, slices.Concat(arguments, common, strings.Fields(b.rigFlags))...)
	rig.Stderr = logFile
	score, err := rig.Output()
	check(logFile.Close())
	if err != nil {
		log.Fatalf("bench: the rig failed with %v; see %s. -resume goes on from here", err, logFile.Name())
	}
	return score
}

// ask puts a question to the rig that makes no call.
func (b *bench) ask(arguments ...string) string {
	rig := exec.Command(b.rig, arguments...)
	rig.Stderr = os.Stderr
	return strings.TrimSpace(string(must(rig.Output())))
}

// rigClip returns the path of the Y4M file that the rig sends.
func (b *bench) rigClip() string { return b.ask("clip", "-data", b.data, "-clip", b.clip) }

// runnable leaves out the scenarios whose traces are missing, and says so.
func (b *bench) runnable(scenarios []string) []string {
	return slices.DeleteFunc(scenarios, func(scenario string) bool {
		trace := b.ask("missing", scenario, "-data", b.data)
		if trace != "" {
			fmt.Printf("Skipped `%s`: it needs %s, in a folder named by DATA=.\n\n", scenario, trace)
		}
		return trace != ""
	})
}

// callCommand is the one that the rig itself uses for vtpeer.
const callCommand = `"$VTPEER" call http://` + receiverIP + `:8080/whip --video "$RIG_CLIP" --max-bitrate 3M`

func serveCommand(video string) string {
	return `"$VTPEER" serve --listen ` + receiverIP + `:8080 --open --max-bitrate 3M --video ` + video
}

// playback is what a receiver says of its video. delay is vtpeer's playout
// delay at the 95th percentile, or Chromium's mean time in its jitter buffer.
type playback struct{ frames, frozen, delay, height float64 }

// received reads the receiver's own report: vtpeer's, or Chromium's getStats.
func (r run) received() playback {
	content, _ := os.ReadFile(filepath.Join(r.folder, "receiver.json"))
	var ours report.Report
	if json.Unmarshal(content, &ours) == nil && len(ours.Calls) > 0 && len(ours.Calls[0].Received.Video) > 0 {
		video := ours.Calls[0].Received.Video[0]
		return playback{float64(video.FramesDecoded), video.FreezeSeconds, video.PlayoutDelayP95, float64(video.FrameHeight)}
	}
	var theirs []struct {
		FramesDecoded, FrameHeight, TotalFreezesDuration, JitterBufferDelay, JitterBufferEmittedCount float64
	}
	_ = json.Unmarshal(content, &theirs) // Pion's GCC peer decodes nothing, and writes no report
	for _, stats := range theirs {
		if stats.FramesDecoded > 0 {
			return playback{
				stats.FramesDecoded, stats.TotalFreezesDuration,
				1000 * stats.JitterBufferDelay / stats.JitterBufferEmittedCount, stats.FrameHeight,
			}
		}
	}
	return playback{}
}

// packet is a row of the rig's log. Times are in seconds, and all but RTP has SSRC 0.
type packet struct {
	in, out, bytes float64
	lost           bool
	ssrc           string
}

func (r run) packets() (packets []packet) {
	file := must(os.Open(filepath.Join(r.folder, "packets.csv")))
	defer file.Close()
	number := func(text string) float64 { return must(strconv.ParseFloat(text, 64)) }
	for _, cells := range must(csv.NewReader(file).ReadAll())[1:] {
		packets = append(packets, packet{
			number(cells[0]) / 1000, number(cells[1]) / 1000, number(cells[2]),
			cells[3] == "true", cells[5],
		})
	}
	return packets
}

// kbpsBySSRC returns what each stream delivered between two times.
func kbpsBySSRC(packets []packet, from, to float64) map[string]float64 {
	rates := map[string]float64{}
	for _, p := range packets {
		if !p.lost && p.out >= from && p.out < to {
			rates[p.ssrc] += p.bytes * 8 / 1000 / (to - from)
		}
	}
	return rates
}
