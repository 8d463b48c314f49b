//go:build linux

package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	viewerScenarios = "clean,cliff,lte-down,wifi,shaper,policer,lossy,bursts,thin"
	viewerPairs     = "vtpeer-chrome,vtpeer-vtpeer,chrome-vtpeer," + chromeGCC + "," + chromeSCReAM

	chromeGCC, chromeSCReAM = "chrome-chrome", "scream-scream"
)

// seen is what a viewer saw. docs/rig.md defines the figures.
type seen struct {
	AgeP50    float64 `json:"age_p50_ms"`
	AgeP95    float64 `json:"age_p95_ms"`
	Frozen    float64 `json:"frozen_s"`
	PSNR      float64 `json:"psnr_db"`
	SoundWait float64 `json:"sound_wait_ms"`
	Concealed float64 `json:"concealed_percent"`
}

func medianSeen(runs []run) seen {
	return seen{
		AgeP50:    medianOf(runs, func(r run) float64 { return r.Viewer.AgeP50 }),
		AgeP95:    medianOf(runs, func(r run) float64 { return r.Viewer.AgeP95 }),
		Frozen:    medianOf(runs, func(r run) float64 { return r.Viewer.Frozen }),
		PSNR:      medianOf(runs, func(r run) float64 { return r.Viewer.PSNR }),
		SoundWait: medianOf(runs, func(r run) float64 { return r.Viewer.SoundWait }),
	}
}

func (s seen) String() string {
	cell := fmt.Sprintf("%.0f / %.0f / %.1f / %.1f", s.AgeP50, s.AgeP95, s.Frozen, s.PSNR)
	if s.SoundWait > 0 {
		cell += fmt.Sprintf(" / %.0f", s.SoundWait)
	}
	return cell
}

// linkSeen holds the medians of each pair on one link.
type linkSeen struct {
	scenario string
	pairs    map[string]seen
}

// chromium returns the better age p50 and frozen time of Chromium's two controllers.
func (l linkSeen) chromium() (age, frozen float64) {
	age, frozen = math.Inf(1), math.Inf(1)
	for _, pair := range []string{chromeGCC, chromeSCReAM} {
		if s, measured := l.pairs[pair]; measured {
			age, frozen = min(age, s.AgeP50), min(frozen, s.Frozen)
		}
	}
	return age, frozen
}

// watched times each picture from camera to screen. All pairs meet a link before the next one's turn,
// so that a machine which slows down over the hours favours none of them.
func (b *bench) watched() {
	pairs, scenarios := listOr(b.pairs, viewerPairs), b.runnable(listOr(b.scenarios, viewerScenarios))
	fmt.Printf("Age p50 / age p95 in ms / frozen seconds / PSNR in dB / sound's wait in ms. Runs for each median: %d.\n\n",
		b.runs)
	header(append([]string{"Link"}, pairNames(pairs)...)...)
	var links []linkSeen
	for _, scenario := range scenarios {
		link, cells := linkSeen{scenario, map[string]seen{}}, []string{"`" + scenario + "`"}
		for _, pair := range pairs {
			sender, receiver, _ := strings.Cut(pair, "-")
			link.pairs[pair] = medianSeen(b.repeatAs("watch", "watch-"+scenario+"-"+pair, scenario, sender, receiver))
			cells = append(cells, link.pairs[pair].String())
		}
		row(cells...)
		links = append(links, link)
	}
	for _, cells := range summary(links, pairs) {
		row(cells...)
	}
}

func pairNames(pairs []string) (names []string) {
	words := strings.NewReplacer(
		chromeGCC, "Chromium, GCC", chromeSCReAM, "Chromium, SCReAM", "chrome", "Chromium", "-", " to ")
	for _, pair := range pairs {
		names = append(names, words.Replace(pair))
	}
	return names
}

// summary returns the rows that cover all links. Without a pair of Chromiums there is only frozen time.
func summary(links []linkSeen, pairs []string) [][]string {
	if len(links) == 0 {
		return nil
	}
	frozen := []string{"Frozen in all, s"}
	mean := []string{"Age p50 over the better Chromium's, geometric mean"}
	weakest := []string{"The same on its weakest link"}
	var chromiumFrozen float64
	for _, link := range links {
		_, least := link.chromium()
		chromiumFrozen += least
	}
	for _, pair := range pairs {
		var total, logs float64
		var ratios []float64
		for _, link := range links {
			age, _ := link.chromium()
			ratio := link.pairs[pair].AgeP50 / age
			total, logs, ratios = total+link.pairs[pair].Frozen, logs+math.Log(ratio), append(ratios, ratio)
		}
		worst := slices.Max(ratios)
		frozen = append(frozen, fmt.Sprintf("%.1f", total))
		mean = append(mean, fmt.Sprintf("%.2f", math.Exp(logs/float64(len(links)))))
		weakest = append(weakest, fmt.Sprintf("%.2f, `%s`", worst, links[max(0, slices.Index(ratios, worst))].scenario))
	}
	if math.IsInf(chromiumFrozen, 1) {
		return [][]string{frozen}
	}
	frozen[0] += fmt.Sprintf(" (%.1f with the better Chromium on each link)", chromiumFrozen)
	return [][]string{frozen, mean, weakest}
}
