package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
)

// randomLink is a link that halves or worse for its middle third, with at most one fault.
type randomLink struct {
	high, low bitrate.Rate
	rtt       time.Duration
	queue     time.Duration
	fault     string
}

var faults = []string{"", "police", "send.batch=20ms", "send.reorder=3%", "receive.loss=15%", "send.jitter=20ms", "send.loss=2%"}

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
				l := drawLink(seed)
				bounds := cc.DefaultBounds
				bounds.Max = 20 * bitrate.Mbps
				r := Run(Scenario{Length: 60 * second, Link: link(l.String()), Calls: []Call{{}}}, Options{Mode: mode, Bounds: bounds, Seed: seed})
				c := r.Calls[0]
				// Sound, reports and headers take a fixed part, which a thin link feels most.
				used := r.Utilization + float64(60*bitrate.Kbps/l.low)/2
				mean += used / links
				settled := max(c.FrameDelayIn(Span{10 * second, 20 * second}, 95), c.FrameDelayIn(Span{28 * second, 40 * second}, 95), c.FrameDelayIn(Span{48 * second, 60 * second}, 95))
				if used < 0.55 || r.Utilization > 0.97 || settled > 200*ms || c.Loss > 0.1 || c.FPS < 22 {
					t.Errorf("seed %d, %v: utilization %.2f, settled p95 %v, loss %.3f, %.1f fps", seed, l, r.Utilization, settled.Round(ms), c.Loss, c.FPS)
				}
			}
			if t.Logf("mean utilization %.3f", mean); mean < 0.8 {
				t.Errorf("the mean utilization is %.2f", mean)
			}
		})
	}
}
