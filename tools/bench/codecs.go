//go:build linux

package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
)

const (
	allCodecs = "VP8,VP9,H264,AV1"
	// hdClip is the HD clip that a data folder may hold.
	hdClip = "flower-720p.h264"
)

// inHD returns a bench whose clip has a height. Without an HD clip, the usual one is scaled up.
func (b *bench) inHD(height int) *bench {
	source := filepath.Join(b.data, hdClip)
	if _, err := os.Stat(source); err != nil || b.clip != "" {
		source = cmp.Or(b.clip, b.rigClip())
	}
	hd := *b
	hd.clip = filepath.Join(b.out, fmt.Sprintf("clip-%dp.y4m", height))
	if _, err := os.Stat(hd.clip); err != nil || !b.resume {
		ffmpeg("-y", "-r", "30", "-i", source, "-s", fmt.Sprintf("%dx%d", height*16/9, height), hd.clip)
	}
	return &hd
}

// eachCodec shows what a Chromium viewer sees of each codec, from vtpeer and from Chromium.
func (b *bench) eachCodec() {
	fmt.Print("Age p50 / age p95 in ms / frozen seconds / PSNR in dB / sound's wait in ms.\n\n")
	header("Link", "Codec", "From vtpeer", "From Chromium")
	for _, link := range []struct {
		scenario, name string
		*bench
	}{{"thin", "`thin`", b}, {"clean", "`clean`, 720p", b.inHD(720)}, {"cliff", "`cliff`", b}} {
		for _, codec := range listOr(b.codecs, allCodecs) {
			cells := []string{link.name, codec}
			for _, sender := range []string{"vtpeer", "chrome"} {
				name := "codec-" + link.scenario + "-" + codec + "-" + sender
				runs := link.repeatAs("watch", name, link.scenario, sender, "chrome", "-codec", codec)
				cells = append(cells, medianSeen(runs).String())
			}
			row(cells...)
		}
	}
}

// hd gives the processor time of one-way calls in HD, and what they delivered for it.
func (b *bench) hd() {
	header("Picture", "Codec", "Peers", "Sender, % of a core", "Receiver", "Height at the end", "Frames a second")
	at720p := b.inHD(720)
	for _, codec := range listOr(b.codecs, allCodecs) {
		at720p.hdCall(720, codec, "vtpeer")
		at720p.hdCall(720, codec, "Chromium")
	}
	at1080p := b.inHD(1080)
	for _, codec := range listOr(b.codecs, "VP8,H264") {
		at1080p.hdCall(1080, codec, "vtpeer")
	}
}

func (b *bench) hdCall(height int, codec, peers string) {
	const report = `"$RIG_OUT/receiver.json"`
	sender, receiver := callCommand+" --codec "+codec, serveCommand("none")+" --report "+report
	if peers == "Chromium" {
		sender = `"$RIG" chrome -keep-size -clip "$RIG_CLIP" -codec ` + codec + " -call http://" + receiverIP + ":8080/whip"
		receiver = `"$RIG" chrome -stats ` + report + " -listen " + receiverIP + ":8080"
	}
	length := b.hdLength
	runs := b.repeat(fmt.Sprint("hd-", height, "-", codec, "-", peers), "custom",
		b.watchedCommand(sender, "sender-cost", length), b.watchedCommand(receiver, "receiver-cost", length),
		"-steps", "0:10000", "-delay", "10ms", "-for", length.String())
	cpu := func(file string) string {
		return median(runs, "%.0f", func(r run) float64 { used, _ := r.cost(file); return used })
	}
	row(strconv.Itoa(height)+"p", codec, peers, cpu("sender-cost"), cpu("receiver-cost"),
		median(runs, "%.0f", func(r run) float64 { return r.received().height }),
		median(runs, "%.1f", func(r run) float64 { return r.received().frames / length.Seconds() }))
}
