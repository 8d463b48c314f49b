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
	"strconv"

	"github.com/vtpeer/vtpeer/internal/report"
)

// The rig's own names for its receiver and its clip.
const receiverIP = "10.77.0.2"

var rigCache = filepath.Join(os.TempDir(), "rig-cache")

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

	folder string
}

// repeat runs the rig. The peers' commands may name the run's folder as $RIG_OUT.
func (b *bench) repeat(name string, arguments ...string) (runs []run) {
	if _, err := os.Stat(filepath.Join(b.rig, "run")); err != nil {
		log.Fatalf("bench: there is no rig at %s; name its folder with RIG=", b.rig)
	}
	if os.Geteuid() != 0 {
		log.Fatal("bench: the rig needs root, to make network namespaces")
	}
	for seed := 1; seed <= b.runs; seed++ {
		r := run{folder: filepath.Join(b.out, fmt.Sprint(name, "-", seed))}
		check(os.RemoveAll(r.folder))
		check(os.MkdirAll(r.folder, 0o755))
		rig := exec.Command(filepath.Join(b.rig, "run"), append(arguments, "-seed", strconv.Itoa(seed))...)
		rig.Env = append(os.Environ(), "VTPEER="+b.vtpeer, "RIG_OUT="+r.folder)
		logFile := must(os.Create(filepath.Join(r.folder, "log")))
		rig.Stderr = logFile
		score, err := rig.Output()
		if check(logFile.Close()); err != nil {
			log.Fatalf("bench: the rig failed with %v; see %s", err, logFile.Name())
		}
		check(json.Unmarshal(score, &r))
		check(os.WriteFile(filepath.Join(r.folder, "score.json"), score, 0o644))
		runs = append(runs, r)
	}
	return runs
}

// caller and server are the commands that the rig itself uses for vtpeer.
func (b *bench) caller() string {
	return fmt.Sprintf("%s call http://%s:8080/whip --video %s/signer.y4m --max-bitrate 3M", b.vtpeer, receiverIP, rigCache)
}

func (b *bench) server(video string) string {
	return fmt.Sprintf("%s serve --listen %s:8080 --open --video %s --max-bitrate 3M", b.vtpeer, receiverIP, video)
}

// playback is what a receiver says of its video. delay is vtpeer's playout
// delay at the 95th percentile, or Chromium's mean time in its jitter buffer.
type playback struct{ frames, frozen, delay float64 }

// received reads the receiver's own report: vtpeer's, or Chromium's getStats.
func (r run) received() playback {
	content, _ := os.ReadFile(filepath.Join(r.folder, "receiver.json"))
	var ours report.Report
	if json.Unmarshal(content, &ours) == nil && len(ours.Calls) > 0 && len(ours.Calls[0].Received.Video) > 0 {
		video := ours.Calls[0].Received.Video[0]
		return playback{float64(video.FramesDecoded), video.FreezeSeconds, video.PlayoutDelayP95}
	}
	var theirs []struct{ FramesDecoded, TotalFreezesDuration, JitterBufferDelay, JitterBufferEmittedCount float64 }
	_ = json.Unmarshal(content, &theirs) // Pion's GCC peer decodes nothing, and writes no report
	for _, stats := range theirs {
		if stats.FramesDecoded > 0 {
			return playback{stats.FramesDecoded, stats.TotalFreezesDuration, 1000 * stats.JitterBufferDelay / stats.JitterBufferEmittedCount}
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
		packets = append(packets, packet{number(cells[0]) / 1000, number(cells[1]) / 1000, number(cells[2]), cells[3] == "true", cells[5]})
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
