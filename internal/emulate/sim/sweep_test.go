package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// randomLink is a link that halves or worse for its middle third, with at most one fault.
type randomLink struct {
	high, low bitrate.Rate
	rtt       time.Duration
	queue     time.Duration
	fault     string
}

var faults = []string{
	"", "police", "send.batch=20ms", "send.reorder=3%", "receive.loss=15%", "send.jitter=20ms", "send.loss=2%",
}

func drawLink(seed uint64) randomLink {
	random := rand.New(rand.NewPCG(seed, 8867))
	between := func(low, high float64) float64 { return math.Round(low * math.Pow(high/low, random.Float64())) }
	l := randomLink{
		low: bitrate.Rate(between(150e3, 10e6)), rtt: time.Duration(between(10, 600)) * ms,
		queue: time.Duration(between(30, 2000)) * ms, fault: faults[seed%uint64(len(faults))],
	}
	l.high = min(20*bitrate.Mbps, l.low.Times(2+3*random.Float64()))
	return l
}

func (l randomLink) String() string {
	rate := fmt.Sprintf("send.rate=%d/%d@20s/%[1]d@40s,%[3]s", l.high.Int(), l.low.Int(), l.fault)
	if l.fault == "police" {
		rate = fmt.Sprintf("send.rate=100M,send.police=%d", l.low.Int())
	}
	return fmt.Sprintf("delay=%v,queue=%v,%s", l.rtt/2, l.queue, rate)
}

func TestRandomLinks(t *testing.T) {
	const links = 84
	for _, mode := range refined {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			var mean float64
			for seed := range uint64(links) {
				mean += checkLink(t, mode, seed) / links
			}
			t.Logf("mean utilization %.3f", mean)
			want.AtLeast(t, "the mean utilization", mean, 0.76)
		})
	}
}

// checkLink returns the utilization.
func checkLink(t *testing.T, mode cc.Mode, seed uint64) float64 {
	l, bounds := drawLink(seed), cc.DefaultBounds
	bounds.Max = 20 * bitrate.Mbps
	result := Run(oneCall(60*second, l.String(), Call{}), Options{Mode: mode, Bounds: bounds, Seed: seed})
	r, name := run{T: t, Result: result, first: result.Calls[0]}, fmt.Sprintf("seed %d, %v: ", seed, l)
	// Utilization is of video alone. Sound and reports take a fixed part, which a thin link feels most.
	least := 0.55 - float64(30*bitrate.Kbps/l.low)
	always(r, name+"utilization", r.Utilization, least, 0.97)
	for _, settled := range []Span{seconds(10, 20), seconds(28, 40), seconds(48, 60)} {
		always(r, name+"frame p95", r.first.FrameDelayIn(settled, 95), 0, 200*ms)
	}
	always(r, name+"loss", r.first.Loss, 0, 0.1)
	always(r, name+"frame rate", r.first.FPS, 22, 30.1)
	return r.Utilization
}
