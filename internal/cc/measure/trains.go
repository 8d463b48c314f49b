package measure

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// Link is what some trains showed of the bottleneck.
type Link struct {
	Rate bitrate.Rate
	// Limiting is set if the link slowed the trains. Otherwise it carries at least Rate.
	Limiting bool
	// Trains counts the frames that it is from, unless it is Probed.
	Trains int
	Probed bool
	// Spread is the mean time that one took to arrive. Noise is how far that strays, and Blur their ratio.
	Spread, Noise time.Duration
	Blur          float64
	// Error is the share by which too few trains leave Rate less sure than tuning.LinkPrecision.
	Error float64
}

// Known reports whether there were enough trains.
func (l Link) Known() bool { return l.Trains >= tuning.LeastTrains || l.Probed }

// FilledBy reports whether a rate is about all that the link carries.
func (l Link) FilledBy(rate bitrate.Rate) bool {
	return l.Known() && rate >= l.Rate.Times(tuning.MostOf)
}

const maxTrains = 512

// trainMeter measures a link without filling it. Each frame leaves as a train
// of packets well above the call's rate, and the link spreads the train out.
type trainMeter struct {
	trains ring.Queue[train]
	open   train
	last   Arrival
	// noise is how far a train's spread strays from what the one before it predicts.
	noise filter.Median
}

// train leaves out its first packet, whose arrival only starts the clock.
type train struct {
	bytes        int
	sent, spread time.Duration
	ended        time.Duration
}

// rate cannot be above that at which the train left. A queue that drains ahead of it can make it seem so.
func (t train) rate() bitrate.Rate {
	return bitrate.Of(t.bytes, max(t.spread, t.sent, time.Millisecond))
}

// extend adds the bytes that came from one packet to a later one.
func (t *train) extend(from, to Arrival, bytes int) {
	t.bytes += bytes
	t.sent += to.Sent - from.Sent
	t.spread += to.Arrived - from.Arrived
	t.ended = to.Arrived
}

func (m *trainMeter) add(p Arrival, brisk bitrate.Rate) {
	joins := m.joins(p, brisk)
	p.Sent, p.Arrived = max(p.Sent, m.last.Sent), max(p.Arrived, m.last.Arrived)
	if joins {
		m.open.extend(m.last, p, p.Size)
	}
	if !joins || m.open.spread > tuning.LongestTrain {
		m.close()
	}
	m.last = p
}

// joins reports whether a packet left at brisk or faster. It must not look at arrival
// times, or jitter would bias the measure.
func (m *trainMeter) joins(p Arrival, brisk bitrate.Rate) bool {
	const rounding = 4 * time.Microsecond // of abs-send-time
	gap := p.Sent - m.last.Sent
	if p.Probe || m.last.Probe || p.Unreported > 0 {
		return false
	}
	if m.last.Size == 0 || gap < -rounding && m.open.bytes == 0 {
		return false // an overtaken packet's time on the link has gone to the one that overtook it
	}
	// By the smaller size, so that an audio packet that happens to leave near a frame does not dilute it.
	smaller := min(p.Size, m.last.Size)
	if smaller > mtu.MaxPayload/2 {
		return gap <= brisk.TimeFor(smaller)+2*tuning.TimerSlop // these leave in clumps, as the pacer's timer allows
	}
	return gap <= max(time.Millisecond, brisk.TimeFor(smaller))
}

func (m *trainMeter) close() {
	if m.open.bytes >= tuning.LeastTrainBytes {
		if m.trains.Len() > 0 {
			prior := m.trains.Last()
			ratio := float64(m.open.bytes) / float64(prior.bytes)
			m.noise.Add(filter.Scale(m.open.spread-filter.Scale(prior.spread, ratio), 1/max(1, ratio)))
		}
		m.trains.Push(m.open)
	}
	m.open = train{}
	m.forget(m.last.Arrived - 2*tuning.LinkMemory)
}

// forget drops the trains that ended before a time.
func (m *trainMeter) forget(before time.Duration) {
	for m.trains.Len() > maxTrains || m.trains.Len() > 0 && m.trains.At(0).ended < before {
		m.trains.Pop()
	}
}

// newest skips some trains, then looks back no further than the noise demands.
func (m *trainMeter) newest(skip int) Link { return m.over(skip, tuning.LeastTrains) }

// average looks back as far as it can.
func (m *trainMeter) average() Link { return m.over(0, maxTrains) }

func (m *trainMeter) rough() bitrate.Rate {
	if m.trains.Len() == 0 {
		return m.open.rate()
	}
	return m.average().Rate
}

func (m *trainMeter) over(skip, least int) Link {
	newest, end := m.trains.Len()-1-skip, m.last.Arrived
	if skip > 0 && newest >= 0 {
		end = m.trains.At(newest).ended
	}
	var sum train
	var count int
	noise := func() time.Duration { return filter.Scale(m.noise.Value(), math.Sqrt(float64(count))) }
	for i := newest; i >= 0 && end-m.trains.At(i).ended <= tuning.LinkMemory; i-- {
		t := m.trains.At(i)
		sum.bytes, sum.sent, sum.spread = sum.bytes+t.bytes, sum.sent+t.sent, sum.spread+t.spread
		count++
		enough := count >= least && end-t.ended >= tuning.LeastLookBack
		if enough && noise() <= filter.Scale(sum.spread, tuning.LinkPrecision) {
			break
		}
	}
	spread := max(sum.spread, time.Millisecond)
	return Link{
		Rate:     sum.rate(),
		Limiting: sum.spread > filter.Scale(sum.sent, tuning.LimitingSpread)+2*noise(),
		Trains:   count,
		Spread:   sum.spread / time.Duration(max(1, count)),
		Noise:    m.noise.Value(),
		Blur:     float64(count) * filter.Ratio(m.noise.Value(), spread),
		Error:    filter.Clamp(filter.Ratio(noise(), spread)-tuning.LinkPrecision, 0, tuning.MaxCredit),
	}
}
