package cc

import (
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// delayFloor is the least delay of a path. It creeps upwards, faster than any
// two clocks drift apart, and every packet that meets no queue pushes it back.
type delayFloor struct {
	value, at time.Duration
	known     bool
}

const floorCreep = 1000 // one millisecond a second

// above takes a sample, and returns how far it lies above the floor.
func (f *delayFloor) above(now, delay time.Duration) time.Duration {
	if f.value += max(0, now-f.at) / floorCreep; !f.known || delay < f.value {
		f.value = delay
	}
	f.at, f.known = now, true
	return delay - f.value
}

// or returns the floor, or fallback before the first sample.
func (f *delayFloor) or(fallback time.Duration) time.Duration {
	if f.known {
		return f.value
	}
	return fallback
}

// typical is the median of recent samples: it follows noise, and ignores a single event.
type typical struct {
	samples [21]time.Duration
	count   int
	median  time.Duration
	stale   bool
}

func (t *typical) add(sample time.Duration) {
	t.samples[t.count%len(t.samples)] = sample.Abs()
	t.count++
	t.stale = true
}

func (t *typical) value() time.Duration {
	if t.stale {
		samples := t.samples
		filled := samples[:min(t.count, len(samples))]
		slices.Sort(filled)
		t.median, t.stale = filled[(len(filled)-1)/2], false
	}
	return t.median
}

// meter averages a byte rate over about the last quarter of a second.
type meter struct {
	pending int
	at      time.Duration
	average bitrate.Rate
}

const (
	meterMemory = 250 * time.Millisecond
	meterStep   = 100 * time.Millisecond
)

func (m *meter) add(bytes int) { m.pending += bytes }

func (m *meter) rate(now time.Duration) bitrate.Rate {
	if span := now - m.at; span >= meterStep {
		weight := 1 - math.Exp(-span.Seconds()/meterMemory.Seconds())
		m.average += (bitrate.Of(m.pending, span) - m.average).Times(weight)
		m.pending, m.at = 0, now
	}
	return m.average
}
