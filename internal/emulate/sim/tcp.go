package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/emulate/netem"
)

// TCP is a download across the forward link.
type TCP struct {
	Span
	// Web makes it the short flows of RFC 8868 section 5.1: bursts of small files, with idle time between.
	Web bool
}

const (
	segmentBytes = 1500
	webFiles     = 30
	webIdle      = 10 * time.Second
)

type tcpSource struct {
	plan      TCP
	out, back direction
	random    *rand.Rand
	flows     []*tcpFlow
	nextAt    time.Duration
	delivered series
}

func newTCPSource(plan TCP, out, back direction, seed uint64) *tcpSource {
	return &tcpSource{plan: plan, out: out, back: back, random: rand.New(rand.NewPCG(seed, 3)), nextAt: plan.From}
}

func (s *tcpSource) step(now time.Duration) {
	if !s.plan.holds(now) {
		return
	}
	switch {
	case len(s.flows) > 0 || now < s.nextAt:
	case s.plan.Web:
		for range webFiles {
			s.flows = append(s.flows, newTCPFlow(now, (30_000+s.random.IntN(20_000))/segmentBytes))
		}
	default:
		s.flows = append(s.flows, newTCPFlow(now, math.MaxInt))
	}
	for _, f := range s.flows {
		s.pump(now, f)
	}
	busy := len(s.flows) > 0
	if s.flows = slices.DeleteFunc(s.flows, func(f *tcpFlow) bool { return f.left <= 0 }); busy && len(s.flows) == 0 {
		s.nextAt = now + time.Duration(s.random.ExpFloat64()*float64(webIdle))
	}
}

func (s *tcpSource) pump(now time.Duration, f *tcpFlow) {
	if f.next > f.acked && now-f.heard > max(time.Second, 3*f.rtt) {
		f.onLoss(now)
		f.window, f.acked, f.heard = 1, f.next, now
	}
	for inFlight := f.next - f.acked; inFlight < int(f.window) && inFlight < f.left; inFlight++ {
		number := f.next
		f.next++
		s.out.send(now, segmentBytes, func(d netem.Delivery[any]) {
			s.delivered.add(d.Crossed, segmentBytes)
			s.back.send(d.Arrive, 60, func(ack netem.Delivery[any]) { f.onAck(ack.Arrive, number, ack.Arrive-d.Sent) })
		})
	}
}

// tcpFlow is the congestion window of CUBIC (RFC 9438), counted in segments.
type tcpFlow struct {
	left, next, acked int
	window, threshold float64
	// peak is the window at the last loss, and reno what Reno would have by now.
	peak, reno float64
	lossAt     time.Duration
	// recovered is the first segment whose loss counts as a new event.
	recovered  int
	heard, rtt time.Duration
}

const cubicScale, cubicBackoff = 0.4, 0.7

func newTCPFlow(now time.Duration, segments int) *tcpFlow {
	return &tcpFlow{left: segments, window: 10, threshold: math.Inf(1), heard: now}
}

func (f *tcpFlow) onAck(now time.Duration, number int, rtt time.Duration) {
	if number > f.acked && f.acked >= f.recovered {
		f.onLoss(now)
	}
	f.left, f.acked, f.heard, f.rtt = f.left-1, max(f.acked, number+1), now, rtt
	switch {
	case f.acked < f.recovered:
	case f.window < f.threshold:
		f.window++
	default:
		plateau := math.Cbrt(f.peak * (1 - cubicBackoff) / cubicScale)
		goal := f.peak + cubicScale*math.Pow((now-f.lossAt+rtt).Seconds()-plateau, 3)
		f.reno += 0.53 / f.window
		f.window = max(f.reno, f.window+min(0.5, max(0, goal-f.window)/f.window))
	}
}

func (f *tcpFlow) onLoss(now time.Duration) {
	f.peak, f.lossAt, f.recovered = f.window, now, f.next
	f.window = max(2, f.window*cubicBackoff)
	f.threshold, f.reno = f.window, f.window
}
