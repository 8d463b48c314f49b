package cc

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// linkMeter measures a link without filling it. Each frame leaves as a train
// of packets well above the call's rate, and the link spreads the train out.
type linkMeter struct {
	trains ring.Queue[train]
	open   train
	last   arrival
	// noise is how far a train's spread strays from what the one before it predicts.
	noise typical
}

// train leaves out its first packet, whose arrival only starts the clock.
type train struct {
	bytes        int
	sent, spread time.Duration
	ended        time.Duration
}

const (
	linkMemory = 1500 * time.Millisecond
	maxTrains  = 512
	minTrains  = 4
	// leastLookBack covers four frames, however many trains they came in.
	leastLookBack = 90 * time.Millisecond
	// longestTrain cuts a train that takes long to arrive into samples, so that a slow link shows soon.
	longestTrain = 50 * time.Millisecond
	// linkPrecision is the standard error at which a measure stops looking further back.
	linkPrecision = 0.04
)

// add takes a packet. It joins the open train if it left at brisk or faster.
// That choice must not look at arrival times, or jitter would bias the measure.
func (m *linkMeter) add(p arrival, brisk bitrate.Rate) {
	gap := p.sent - m.last.sent
	p.sent, p.arrived = max(p.sent, m.last.sent), max(p.arrived, m.last.arrived)
	// By the smaller size, so that an audio packet that happens to leave near a frame
	// does not dilute it. Large packets leave in clumps, as the pacer's timer allows.
	smaller, leeway := min(p.size, m.last.size), time.Millisecond
	if smaller > mtu.MaxPayload/2 {
		leeway = brisk.TimeFor(smaller) + 2*timerSlop
	}
	joins := m.last.size > 0 && gap <= max(leeway, brisk.TimeFor(smaller))
	const rounding = 4 * time.Microsecond // of abs-send-time
	if gap < -rounding && m.open.bytes == 0 {
		joins = false // it was overtaken, and its time on the link has gone to the packet that did so
	}
	if joins {
		m.open.bytes += p.size
		m.open.sent += p.sent - m.last.sent
		m.open.spread += p.arrived - m.last.arrived
		m.open.ended = p.arrived
	}
	if !joins || m.open.spread > longestTrain {
		m.close()
	}
	m.last = p
}

func (m *linkMeter) close() {
	const leastBytes = 150 // less is a stray audio packet, and all noise
	if m.open.bytes >= leastBytes {
		if m.trains.Len() > 0 {
			prior := m.trains.Last()
			ratio := float64(m.open.bytes) / float64(prior.bytes)
			m.noise.add(scale(m.open.spread-scale(prior.spread, ratio), 1/max(1, ratio)))
		}
		m.trains.Push(m.open)
	}
	m.open = train{}
	m.forget(m.last.arrived - 2*linkMemory)
}

// forget drops the trains that ended before a time.
func (m *linkMeter) forget(before time.Duration) {
	for m.trains.Len() > maxTrains || m.trains.Len() > 0 && m.trains.At(0).ended < before {
		m.trains.Pop()
	}
}

// linkRate is what some trains showed.
type linkRate struct {
	rate bitrate.Rate
	// limiting is set if the link slowed the trains. Otherwise it carries at least rate.
	limiting bool
	trains   int
	// blur is the noise as a share of a train's spread.
	blur float64
	// doubt is the share by which too few trains leave the rate less sure than linkPrecision.
	doubt float64
}

func (l linkRate) known() bool { return l.trains >= minTrains }

// measure skips the newest trains, then looks back no further than the noise demands.
func (m *linkMeter) measure(skip int) linkRate { return m.over(skip, minTrains) }

// average looks back as far as it can.
func (m *linkMeter) average() linkRate { return m.over(0, maxTrains) }

// rough makes do with the first frame while there is no other.
func (m *linkMeter) rough() bitrate.Rate {
	if m.trains.Len() == 0 {
		return bitrate.Of(m.open.bytes, max(m.open.spread, m.open.sent, time.Millisecond))
	}
	return m.average().rate
}

func (m *linkMeter) over(skip, least int) linkRate {
	var sum train
	var count int
	var doubt time.Duration
	for i := m.trains.Len() - 1 - skip; i >= 0; i-- {
		t := m.trains.At(i)
		if count == 0 {
			sum.ended = t.ended
			if skip == 0 {
				sum.ended = m.last.arrived
			}
		}
		if sum.ended-t.ended > linkMemory {
			break
		}
		sum.bytes, sum.sent, sum.spread = sum.bytes+t.bytes, sum.sent+t.sent, sum.spread+t.spread
		count++
		doubt = scale(m.noise.value(), math.Sqrt(float64(count)))
		if count >= least && sum.ended-t.ended >= leastLookBack && doubt <= scale(sum.spread, linkPrecision) {
			break
		}
	}
	return linkRate{
		// A link cannot speed a train up; a queue ahead of it that drains can.
		rate:     bitrate.Of(sum.bytes, max(sum.spread, sum.sent, time.Millisecond)),
		limiting: sum.spread > scale(sum.sent, 1.1)+2*doubt,
		trains:   count,
		doubt:    clamp(doubt.Seconds()/max(sum.spread, time.Millisecond).Seconds()-linkPrecision, 0, 0.5),
		blur:     float64(count) * m.noise.value().Seconds() / max(sum.spread, time.Millisecond).Seconds(),
	}
}
