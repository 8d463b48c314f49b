//go:build linux

package main

import (
	"fmt"
	"os/exec"
)

// rooms has Chromium watch Chromium over a link that dips: directly, and through each relay.
func (b *bench) rooms() {
	all := append([]string{""}, relays()...)
	header("Through", "Age p50, ms", "Age p95, ms", "Frozen, s", "PSNR, dB", "Sound's wait, ms", "Sound made up, %")
	for _, relay := range all {
		runs := b.repeatAs("watch", "rooms-"+relay, "dip", "chrome", "chrome", "-relay", relay)
		s := medianSeen(runs)
		row(relayNames[relay], fmt.Sprintf("%.0f", s.AgeP50), fmt.Sprintf("%.0f", s.AgeP95),
			fmt.Sprintf("%.1f", s.Frozen), fmt.Sprintf("%.1f", s.PSNR), fmt.Sprintf("%.0f", s.SoundWait),
			median(runs, "%.1f", func(r run) float64 { return r.Viewer.Concealed }))
	}
}

var relayNames = map[string]string{"": "Nothing: a direct call", "vtpeer": "A room", "mediamtx": "MediaMTX"}

// relays returns those that are installed, and says if one is not.
func relays() []string {
	if _, err := exec.LookPath(mediaMTX()); err != nil {
		fmt.Printf("Skipped MediaMTX: it is not on the path, or named by MEDIAMTX.\n\n")
		return []string{"vtpeer"}
	}
	return []string{"vtpeer", "mediamtx"}
}
