//go:build linux

package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestTheSummaryTakesTheBetterChromiumForEachLinkAndFigure(t *testing.T) {
	rows := summary([]linkSeen{
		{"one", map[string]seen{
			"ours": {AgeP50: 25, Frozen: 1}, chromeGCC: {AgeP50: 100, Frozen: 4}, chromeSCReAM: {AgeP50: 200, Frozen: 2},
		}},
		{"two", map[string]seen{
			"ours": {AgeP50: 100, Frozen: 0.5}, chromeGCC: {AgeP50: 400, Frozen: 1}, chromeSCReAM: {AgeP50: 100, Frozen: 3},
		}},
	}, []string{"ours", chromeGCC})
	want.Len(t, "rows", rows, 3)
	want.Contains(t, rows[0][0], "3.0 with the better Chromium")
	want.Equal(t, "frozen time", strings.Join(rows[0][1:], " | "), "1.5 | 5.0")
	want.Equal(t, "the geometric means", strings.Join(rows[1][1:], " | "), "0.50 | 2.00")
	want.Equal(t, "the weakest links", strings.Join(rows[2][1:], " | "), "1.00, `two` | 4.00, `two`")
}

func TestWithoutChromiumTheSummaryHasOnlyFrozenTime(t *testing.T) {
	rows := summary([]linkSeen{{"one", map[string]seen{"ours": {AgeP50: 25, Frozen: 1}}}}, []string{"ours"})
	want.Equal(t, "the rows", fmt.Sprint(rows), "[[Frozen in all, s 1.0]]")
}

func TestEachFigureHasItsOwnMedian(t *testing.T) {
	runs := []run{
		{Viewer: seen{AgeP50: 90, AgeP95: 900, PSNR: 45}},
		{Viewer: seen{AgeP50: 300, AgeP95: 310, Frozen: 2, PSNR: 47}},
		{Viewer: seen{AgeP50: 100, AgeP95: 120, Frozen: 0.5, PSNR: 40}},
	}
	want.Equal(t, "the cell", medianSeen(runs).String(), "100 / 310 / 0.5 / 45.0")
}
