package estimate

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

const ms, kbps = time.Millisecond, bitrate.Kbps

// path says what a meter would see of a sender that keeps to the estimate.
type path struct {
	// link is what trains show, or zero for nothing. passes is the most that arrives, if that is less than is sent.
	link, passes bitrate.Rate
	queue        func(now time.Duration) time.Duration
	// loss is at random. police drops all that is above it.
	loss   float64
	police bitrate.Rate
}

func steady(queue time.Duration) func(time.Duration) time.Duration {
	return func(time.Duration) time.Duration { return queue }
}

func sawtooth(now time.Duration) time.Duration { return 100*ms + now%time.Second/10 }

type trial struct {
	*testing.T
	*Estimator
	now            time.Duration
	lost, received float64
	events         map[state.Event]int
}

// settled returns an estimator that has had two seconds on a clear link of 2 Mbit/s.
func settled(t *testing.T) *trial {
	e := &trial{T: t, Estimator: New(Options{}, 0, 1000*kbps), events: map[state.Event]int{}}
	e.run(2*time.Second, path{link: 2000 * kbps})
	return e
}

func (e *trial) run(length time.Duration, p path) {
	for end := e.now + length; e.now < end; e.now += tuning.PollInterval {
		flow := measure.Flow{Sent: e.Rate(), Received: e.Rate().Times(1 - p.loss)}
		if p.police > 0 {
			flow.Received = min(flow.Received, p.police)
		}
		e.lost += (flow.Sent - flow.Received).Bytes(tuning.PollInterval) / 1000
		if p.passes > 0 {
			flow.Received = min(flow.Received, p.passes)
		}
		e.received += flow.Received.Bytes(tuning.PollInterval) / 1000
		o := measure.Observation{
			Span: 2 * time.Second, Tolerance: tuning.LeastTolerance, SinceStall: time.Hour,
			Recent: flow, Sustained: flow, Queued: flow,
			Totals: measure.Totals{
				Received: int(e.received), Lost: int(e.lost), Runs: int(e.lost),
				Bytes: int(1000 * e.received), Until: e.now,
			},
		}
		if p.link > 0 {
			o.Link = measure.Link{Rate: p.link, Limiting: true, Trains: tuning.LeastTrains}
			o.EarlierLink, o.AverageLink = o.Link, o.Link
		}
		if p.queue != nil && e.events[state.RouteChanged] == 0 {
			o.Queue, o.QueuedFor = p.queue(e.now), time.Second
		}
		e.events[e.Update(Input{Observation: &o, Now: e.now, RTT: 100 * ms, Slack: 40*ms - o.Queue})]++
	}
}

func (e *trial) want(path state.State, low, high bitrate.Rate) {
	e.Helper()
	if e.State() != path {
		e.Errorf("the path is %q, want %q", e.State(), path)
	}
	if e.Rate() < low || e.Rate() > high {
		e.Errorf("the rate is %v, want %v to %v", e.Rate(), low, high)
	}
}

func TestTheRateSettlesALittleUnderTheLink(t *testing.T) {
	settled(t).want(state.Clear, 1860*kbps, 1920*kbps)
}

func TestARiseIsTakenAtOnce(t *testing.T) {
	e := settled(t)
	e.run(50*ms, path{link: 6000 * kbps})
	e.want(state.Clear, 5500*kbps, 5800*kbps)
}

func TestBehindAQueueTheRateFollowsWhatIsReceived(t *testing.T) {
	e := settled(t)
	e.run(tuning.PollInterval, path{link: 500 * kbps, passes: 500 * kbps, queue: steady(200 * ms)})
	e.want(state.Queued, 460*kbps, 480*kbps)
}

func TestALinkThatKeepsDippingIsLeftHeadroom(t *testing.T) {
	e := settled(t)
	for range 3 {
		e.run(200*ms, path{link: 500 * kbps, passes: 500 * kbps, queue: steady(200 * ms)})
		e.run(time.Second, path{link: 2000 * kbps})
	}
	e.want(state.Clear, 1200*kbps, 1550*kbps)
}

func TestAQueueThatTheLinkDoesNotExplainIsAnotherCalls(t *testing.T) {
	e := settled(t)
	e.run(time.Second, path{link: 4000 * kbps})
	e.rate = 2000 * kbps
	e.run(100*ms, path{link: 4000 * kbps, passes: 1900 * kbps, queue: steady(40 * ms)})
	e.run(time.Second, path{link: 4000 * kbps})
	e.want(state.Clear, 1500*kbps, 1900*kbps)
}

func TestAQueueThatYieldingDoesNotDrainIsCrossTraffic(t *testing.T) {
	e := settled(t)
	e.run(5*time.Second, path{link: 2000 * kbps, queue: sawtooth})
	e.want(state.Competing, 1150*kbps, 1250*kbps)
	e.run(8*time.Second, path{link: 2000 * kbps})
	e.want(state.Clear, 1860*kbps, 1930*kbps)
}

func TestAFlatDelayIsALongerRoute(t *testing.T) {
	for _, link := range []bitrate.Rate{2000 * kbps, 0} {
		e := settled(t)
		e.run(2500*ms, path{link: link, queue: steady(80 * ms)})
		e.want(state.Clear, 1860*kbps, bitrate.Unlimited)
	}
}

func TestLossThatOutlastsACutIsRandom(t *testing.T) {
	e := settled(t)
	e.run(10*time.Second, path{link: 2000 * kbps, loss: 0.1})
	e.want(state.Clear, 1800*kbps, 1950*kbps)
}

func TestLossThatACutRemovesIsAPolicer(t *testing.T) {
	e := settled(t)
	e.run(4*time.Second, path{link: 2000 * kbps, police: 1000 * kbps})
	e.want(state.Clear, 800*kbps, 1200*kbps)
}

func TestAfterAnOutageItStartsOverFromWhatWasSettled(t *testing.T) {
	e := settled(t)
	e.run(100*ms, path{link: 40 * kbps, passes: 40 * kbps, queue: steady(900 * ms)})
	e.OnOutage(300 * kbps)
	e.want(state.Queued, 300*kbps, 300*kbps)
}
