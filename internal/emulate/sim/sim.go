// Package sim runs the real control code on a virtual clock, with modelled
// encoders, links and TCP flows. A seed fixes the whole run.
package sim

import (
	"math/rand/v2"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
)

// Scenario is a link and the traffic on it.
type Scenario struct {
	Name, About string
	Length      time.Duration
	// Link.Send is the forward direction.
	Link  netem.Spec
	Calls []Call
	TCP   []TCP
}

// Call is video and audio in one direction.
type Call struct {
	Start time.Duration
	// Backward calls send on Link.Receive.
	Backward bool
	// Delay is added to the link's, each way. Reroute changes the forward one during the call.
	Delay   time.Duration
	Reroute Reroute
	// Pause stops all media. Still makes the picture so simple that it needs StillRate at most.
	Pause, Still Span
	StillRate    bitrate.Rate
	// Enough is the rate beyond which the picture gets no better to look at. Zero is an encoder that does not say.
	Enough bitrate.Rate
	// Drift is how much faster the receiver's clock runs, as a share.
	Drift float64
	// Peer, if set, stands in for what the mode would negotiate.
	Peer *Peer
}

// Reroute adds delay from one time to another.
type Reroute struct {
	Span
	Delay time.Duration
}

// Span is a stretch of time.
type Span struct{ From, To time.Duration }

func (s Span) holds(t time.Duration) bool { return s.From <= t && t < s.To }

// Peer is what the two ends of a call agreed, and how they keep to it.
type Peer struct {
	TMMBR, REMB, Undershoots, Feedback bool
	// FeedbackEnds is when per-packet feedback stops coming. Zero is never.
	FeedbackEnds time.Duration
	// ReportInterval, if set, is the mean time between receiver reports.
	ReportInterval time.Duration
	// Obedient senders only follow limits, as a browser does.
	Obedient bool
}

// Options apply to every call of a run.
type Options struct {
	Mode    cc.Mode
	Bounds  cc.Bounds
	Without cc.Mechanisms
	Seed    uint64
}

const tick = time.Millisecond

// event is a packet's arrival at the far end.
type event func(d netem.Delivery[any])

// direction is one way across the link.
type direction struct{ link *netem.Link[any] }

func (d direction) send(now time.Duration, size int, arrive event) { d.link.Send(now, size, arrive) }

func (d direction) deliver(now time.Duration) {
	for delivery, ok := d.link.Receive(now); ok; delivery, ok = d.link.Receive(now) {
		delivery.Packet.(event)(delivery)
	}
}

// Run plays a scenario.
func Run(scenario Scenario, options Options) Result {
	if options.Bounds == (cc.Bounds{}) {
		options.Bounds = cc.DefaultBounds
	}
	random := rand.New(rand.NewPCG(options.Seed, 1))
	forward := direction{netem.NewLink[any](scenario.Link.Send, random.Uint64())}
	backward := direction{netem.NewLink[any](scenario.Link.Receive, random.Uint64())}

	var calls []*call
	for _, plan := range scenario.Calls {
		out, back := forward, backward
		if plan.Backward {
			out, back = back, out
		}
		calls = append(calls, newCall(plan, options, out, back, random.Uint64()))
	}
	var flows []*tcpSource
	for _, plan := range scenario.TCP {
		flows = append(flows, newTCPSource(plan, forward, backward, random.Uint64()))
	}

	for now := time.Duration(0); now < scenario.Length; now += tick {
		forward.deliver(now)
		backward.deliver(now)
		for _, c := range calls {
			c.step(now)
		}
		for _, f := range flows {
			f.step(now)
		}
	}
	return score(scenario, options, calls, flows)
}
