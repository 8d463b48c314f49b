// Package filter holds the small filters that the controller's stages share. Their zero values are ready for use.
package filter

import (
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Floor is the least delay of a path. It creeps upwards, and every sample that meets no queue pushes it back.
type Floor struct {
	value, at time.Duration
	known     bool
}

// Above takes a sample, and returns how far it lies above the floor.
func (f *Floor) Above(now, delay time.Duration) time.Duration {
	f.value += max(0, now-f.at) / tuning.FloorCreep
	if !f.known || delay < f.value {
		f.value = delay
	}
	f.at, f.known = now, true
	return delay - f.value
}

// Hold stops the creep up to now, so that the floor does not climb into a queue.
func (f *Floor) Hold(now time.Duration) { f.at = now }

// Raise takes a delay as part of the path.
func (f *Floor) Raise(by time.Duration) { f.value += by }

// Or returns the floor, or fallback before the first sample.
func (f *Floor) Or(fallback time.Duration) time.Duration {
	if f.known {
		return f.value
	}
	return fallback
}

// Median is that of the size of recent samples: it follows noise, and ignores a single event.
type Median struct {
	// recent is in order of arrival, and sorted the same samples by size.
	recent, sorted [21]time.Duration
	count          int
}

// Add takes a sample.
func (m *Median) Add(sample time.Duration) {
	sorted, oldest := m.sorted[:min(m.count, len(m.sorted))], &m.recent[m.count%len(m.recent)]
	if m.count >= len(m.recent) {
		at, _ := slices.BinarySearch(sorted, *oldest)
		sorted = slices.Delete(sorted, at, at+1)
	}
	*oldest = sample.Abs()
	at, _ := slices.BinarySearch(sorted, *oldest)
	_ = slices.Insert(sorted, at, *oldest) // there is room, so it stays in the array
	m.count++
}

// Value returns the median, or zero before the first sample.
func (m *Median) Value() time.Duration { return m.sorted[(min(m.count, len(m.sorted))-1)/2] }

// Count returns how many samples there have been.
func (m *Median) Count() int { return m.count }

// Rate averages bytes over about the last quarter of a second.
type Rate struct {
	pending int
	at      time.Duration
	average bitrate.Rate
}

// Add counts bytes.
func (r *Rate) Add(bytes int) { r.pending += bytes }

// Value returns the average.
func (r *Rate) Value(now time.Duration) bitrate.Rate {
	const step, memory = 100 * time.Millisecond, 250 * time.Millisecond
	if span := now - r.at; span >= step {
		r.average += (bitrate.Of(r.pending, span) - r.average).Times(1 - Decay(span, memory))
		r.pending, r.at = 0, now
	}
	return r.average
}

// Decay returns the share of a value that is left after a time.
func Decay(elapsed, memory time.Duration) float64 { return math.Exp(-Ratio(elapsed, memory)) }

// Ratio returns one duration as a share of another.
func Ratio(part, whole time.Duration) float64 { return float64(part) / float64(whole) }

// Scale multiplies a duration.
func Scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

// Clamp returns the value nearest to one given, from low to high.
func Clamp[T time.Duration | float64](value, low, high T) T { return max(low, min(value, high)) }
