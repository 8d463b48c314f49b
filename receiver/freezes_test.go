package receiver

import (
	"slices"
	"testing"
	"time"
)

func TestFreezesByAFixedGapAndByTheFrameRate(t *testing.T) {
	steady := func(gap time.Duration, count int) []time.Duration { return slices.Repeat([]time.Duration{gap}, count) }
	const second = time.Second
	for name, c := range map[string]struct {
		gaps          []time.Duration
		open          time.Duration
		long, unusual tally
	}{
		"steady slides":      {gaps: steady(second, 10), long: tally{10 * second, 10}},
		"slides that bunch":  {gaps: append(steady(10*ms, 2), steady(second, 8)...), long: tally{8 * second, 8}},
		"slides that stop":   {append(steady(second, 30), 4*second), 0, tally{34 * second, 31}, tally{4 * second, 1}},
		"under the margin":   {gaps: append(steady(20*ms, 30), 170*ms)},
		"over the margin":    {gaps: append(steady(20*ms, 30), 180*ms), unusual: tally{180 * ms, 1}},
		"a gap that is open": {gaps: steady(20*ms, 30), open: second, long: tally{second, 1}},
		"old gaps are let go": {
			gaps: slices.Concat(steady(200*ms, 99), steady(20*ms, 30), steady(190*ms, 1)), unusual: tally{190 * ms, 1},
		},
	} {
		var f freezes
		now := time.Minute
		f.onPicture(now)
		for _, gap := range c.gaps {
			now += gap
			f.onPicture(now)
		}
		var stats VideoStats
		f.fill(&stats, now+c.open)
		if got := (tally{stats.FreezeTime, stats.FreezeCount}); got != c.long {
			t.Errorf("%s: the long gaps are %v, want %v", name, got, c.long)
		}
		if got := (tally{stats.TotalFreezesDuration, stats.TotalFreezes}); got != c.unusual {
			t.Errorf("%s: the W3C's freezes are %v, want %v", name, got, c.unusual)
		}
	}
}
