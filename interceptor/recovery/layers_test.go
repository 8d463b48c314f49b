package recovery_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var layeredSeeds = flag.Int("layered.seeds", 8, "how many layered senders to draw; -v prints the benchmarks' table")

// A layered sender's link is fast, slow from fallAt, and fast again from riseAt.
const fallAt, riseAt, endAt = 12 * time.Second, 24 * time.Second, 36 * time.Second

// layered is a sender that has a few rates, as from files or simulcast.
type layered struct {
	wiring
	rates []int
	// pacing is how much faster than its rate a layer comes to it, or zero if frames come whole.
	pacing float64
	// randomLoss is the link's, in percent.
	randomLoss float64
}

func drawLayered(seed uint64) layered {
	random := rand.New(rand.NewPCG(seed, 15))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	l := layered{rates: []int{int(between(100, 400)) * 1000}, pacing: pick(0, 0, 1.1, 2.5), randomLoss: pick(0, 0, 1)}
	for rate := l.rates[0]; len(l.rates) < 2 || rate < 900_000; {
		rate = int(float64(rate/1000)*between(2, 3.5)) * 1000
		l.rates = append(l.rates, rate)
	}
	fast, slow := float64(slices.Max(l.rates))*between(1.6, 6), float64(l.rates[0])*between(1.7, 4)
	l.wiring = wiring{
		control: []control{byEstimator, byConfigure}[seed%2], peer: byPionAlone, noRTX: seed%4 == 2,
		least: 50_000, start: 300_000, most: 10_000_000,
		link: fmt.Sprintf("send.rate=%.0[1]fk/%.0[2]fk@%[3]v/%.0[1]fk@%[4]v,"+
			"delay=%.0[5]fms,queue=%.0[6]fms,send.%[7]s,send.loss=%[8]v%%",
			fast/1000, min(slow, fast/2)/1000, fallAt, riseAt, between(10, 80), between(100, 500),
			[]string{"jitter=0ms", "jitter=0ms", "jitter=5ms", "jitter=10ms", "batch=10ms"}[random.IntN(5)], l.randomLoss),
	}
	if seed%4 == 3 {
		l.peer = byConfigure
	}
	return l
}

// outcome is how a layered sender fared. up and again are how long it took to reach its top layer, at most.
type outcome struct {
	up, again, delay time.Duration
	changes          int
	// atTop is the percentage of the fast link's time.
	atTop, dropped float64
}

// choose goes by the chooser, or with GCC by the target.
func (l layered) choose(p *program) (layer int) {
	if p.rate != nil {
		return p.rate.ChooseLayer(l.rates...)
	}
	for layer+1 < len(l.rates) && l.rates[layer+1] < p.target() {
		layer++
	}
	return layer
}

// run changes layer at a key frame, which is large and takes a while to ask for.
func (l layered) run(t *testing.T) (o outcome) {
	const interval, keyFrameWait, keyFrameSize = time.Second / 30, 200 * ms, 3
	synctest.Test(t, func(t *testing.T) {
		p := startProgram(t, l.wiring)
		o = outcome{up: fallAt, again: endAt - riseAt}
		var layer int
		var agreedAt, keyFrameAt time.Duration
		p.every(interval, endAt, func(now time.Duration) {
			if chosen := l.choose(p); chosen == layer {
				agreedAt = now
			} else if now-agreedAt >= keyFrameWait {
				layer, agreedAt, keyFrameAt = chosen, now, now
				o.changes++
			}
			size := l.rates[layer] / 8 / 31
			if now >= keyFrameAt {
				size, keyFrameAt = keyFrameSize*size, now+2*time.Second
			}
			p.send(size, l.pacing*float64(l.rates[layer]))
			if layer == len(l.rates)-1 {
				o.countTop(now, interval)
			}
		})
		o.delay, o.dropped = p.seen(95)
	})
	return o
}

func (o *outcome) countTop(now, length time.Duration) {
	switch {
	case now < fallAt:
		o.up = min(o.up, now)
	case now >= riseAt:
		o.again = min(o.again, now-riseAt)
	default:
		return
	}
	o.atTop += 100 * float64(length) / float64(fallAt+endAt-riseAt)
}

func TestLayeredSendersFindTheirTopLayerSoonAndKeepIt(t *testing.T) {
	var ours, theirs []outcome
	for seed := range uint64(*layeredSeeds) {
		l := drawLayered(seed)
		if testing.Short() && seed%4 < 2 {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			o := l.run(t)
			t.Logf("%+v\n%+v", l, o)
			want.AtMost(t, "the time to the top layer", o.up, 5*time.Second)
			want.AtMost(t, "the time to it after the rise", o.again, 6*time.Second)
			want.AtMost(t, "changes of layer", o.changes, 10)
			want.AtMost(t, "the percentage dropped", o.dropped, 2+l.randomLoss)
			l.control, l.peer = byGCC, byPionAlone
			ours, theirs = append(ours, o), append(theirs, l.run(t))
		})
	}
	atTop := func(o outcome) float64 { return o.atTop }
	want.Over(t, "the median time at the top, beside GCC's", percentile(ours, 50, atTop), percentile(theirs, 50, atTop))
	t.Logf("\n| vtpeer %s\n| GCC %s", row(ours), row(theirs))
}

func percentile(outcomes []outcome, p int, figure func(outcome) float64) float64 {
	var figures []float64
	for _, o := range outcomes {
		figures = append(figures, figure(o))
	}
	slices.Sort(figures)
	return figures[(len(figures)-1)*p/100]
}

// row gives each figure's median and range.
func row(outcomes []outcome) (cells string) {
	for _, figure := range []func(outcome) float64{
		func(o outcome) float64 { return o.up.Seconds() },
		func(o outcome) float64 { return o.again.Seconds() },
		func(o outcome) float64 { return o.atTop },
		func(o outcome) float64 { return float64(o.changes) },
		func(o outcome) float64 { return o.dropped },
		func(o outcome) float64 { return float64(o.delay.Milliseconds()) },
	} {
		at := func(p int) float64 { return percentile(outcomes, p, figure) }
		cells += fmt.Sprintf("| %.1f (%.1f to %.1f) ", at(50), at(0), at(100))
	}
	return cells + "|"
}
