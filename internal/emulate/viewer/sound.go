package viewer

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
)

// These are NetEq's defaults, from its DelayManager and DecisionLogic.
const (
	// A packet is late by how much longer it took than the quickest of this span.
	soundHistory = 2 * time.Second
	// The latest packet of each interval goes into a histogram, which forgets over about half a minute.
	soundInterval = 500 * time.Millisecond
	soundForget   = 0.983
	soundQuantile = 0.95
	bucketWidth   = 20 * time.Millisecond
	buckets       = 100
)

// stretchPace is how much faster or slower sound plays while the buffer moves to its target.
const stretchPace = 0.1

// soundBuffer follows a high quantile of recent lateness, so it grows at once and shrinks slowly.
type soundBuffer struct {
	// delay is from capture to playout.
	delay time.Duration

	recent ring.Queue[Sound]

	intervalEnds, worst time.Duration
	histogram           histogram
}

func (b *soundBuffer) add(s Sound) {
	var elapsed time.Duration
	if b.recent.Len() > 0 {
		elapsed = s.Captured - b.recent.Last().Captured
	}
	b.recent.Push(s)
	for b.recent.At(0).Captured < s.Captured-soundHistory {
		b.recent.Pop()
	}
	quickest, slowest := b.transits()
	if s.Arrived >= b.intervalEnds {
		b.histogram.add(b.worst)
		b.intervalEnds, b.worst = s.Arrived+soundInterval, 0
	}
	b.worst = max(b.worst, s.transit()-quickest)

	// Sound is stretched only outside a band, which is the wider the more packets stray.
	target := b.histogram.quantile()
	wanted := filter.Clamp(b.delay, quickest+target, slowest+target+bucketWidth)
	step := filter.Scale(elapsed, stretchPace)
	// A buffer that has run dry waits for the packet.
	b.delay = max(s.transit(), filter.Clamp(wanted, b.delay-step, b.delay+step))
}

func (s Sound) transit() time.Duration { return s.Arrived - s.Captured }

func (b *soundBuffer) transits() (quickest, slowest time.Duration) {
	quickest = b.recent.Last().transit()
	for i := range b.recent.Len() {
		transit := b.recent.At(i).transit()
		quickest, slowest = min(quickest, transit), max(slowest, transit)
	}
	return quickest, slowest
}

// histogram holds shares that sum to one.
type histogram struct {
	shares [buckets]float64
	count  int
}

func (h *histogram) add(lateness time.Duration) {
	h.count++
	forget := min(soundForget, 1-2/float64(h.count+1)) // the first samples weigh more
	for i := range h.shares {
		h.shares[i] *= forget
	}
	h.shares[min(buckets-1, lateness/bucketWidth)] += 1 - forget
}

func (h *histogram) quantile() time.Duration {
	var sum float64
	for i, share := range h.shares {
		if sum += share; sum >= soundQuantile {
			return time.Duration(i+1) * bucketWidth
		}
	}
	return buckets * bucketWidth
}
