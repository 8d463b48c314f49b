// Package stretch makes sound last longer or shorter, with its pitch kept and without clicks.
//
// It repeats or leaves out whole pitch periods, and fades from one side of the cut to the other where
// their waveforms are most alike: the idea of WSOLA (Verhelst and Roelands, 1993).
// Both channels of stereo are cut at the same places, which keeps each source where it is.
package stretch

import (
	"cmp"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// A period is that of a voice down to 67 Hz. The range is an octave, so a higher voice has a multiple in it.
	longestPeriod  = 15 * time.Millisecond
	shortestPeriod = longestPeriod / 2
	// overlap is the length of a fade. With the longest period it fits in a packet.
	overlap = 5 * time.Millisecond
	// memory is what a comparison can reach back to.
	memory = longestPeriod + 2*overlap
	// usualHalfLife is that of made-up sound. A vowel that is held for longer becomes a buzz.
	usualHalfLife = 15 * time.Millisecond
)

const (
	// alike is the likeness at which a cut is not heard. Speech has such a place every few packets.
	alike = 0.9
	// Any cut will do once this much change is wanted: sound is about to run out, or lips and voice to drift apart.
	pressingLonger, pressingShorter = 15 * time.Millisecond, 60 * time.Millisecond
	// quiet is the level, 50 dB under full scale, below which no cut is heard.
	quiet = 100
)

// Splicer joins pieces of sound into one smooth stream. It looks no further ahead than the piece at hand, and so
// adds no delay. What its methods return is valid until the next call. Its settings must not change once it is used.
type Splicer struct {
	Layout codec.Layout
	// Rate is codec.SampleRate, and HalfLife that which suits a stream that has run dry, unless they are set.
	Rate     int
	HalfLife time.Duration

	// sound is the memory of what has been returned, and then the piece at hand.
	sound []float64
	out   []int16
	// broken is set if the next piece does not follow from what has been returned.
	broken bool
}

// Splice returns a piece, made a period longer if change is positive, or shorter if it is negative. It leaves
// the piece as it is if a cut would be heard, but is the less choosy, the more change is wanted.
func (s *Splicer) Splice(piece []int16, change time.Duration) []int16 {
	s.load(piece)
	direction, longest, pressing := -1, s.samples(longestPeriod), pressingLonger
	room := len(piece) - s.samples(overlap)
	if change < 0 {
		direction, longest, pressing = 1, min(longest, room), pressingShorter
	}
	if change == 0 || room < 0 || longest < s.samples(shortestPeriod) {
		return s.emit()
	}
	jump, likeness := s.match(s.samples(memory-overlap), direction, longest)
	if likeness >= alike*(1-float64(change.Abs())/float64(pressing)) {
		s.cut(jump)
	}
	return s.emit()
}

// Skip says that a piece has been left out.
func (s *Splicer) Skip() { s.broken = true }

// Fill returns sound for a time that has none: the last period again and again, dying away.
func (s *Splicer) Fill(length time.Duration) []int16 {
	s.rewind()
	s.extend(s.samples(length))
	s.broken = true
	return s.emit()
}

// samples returns how many, of all channels together, last for a time.
func (s *Splicer) samples(length time.Duration) int {
	return int(length*time.Duration(cmp.Or(s.Rate, codec.SampleRate))/time.Second) * s.Layout.Channels()
}

// rewind drops all but the memory.
func (s *Splicer) rewind() {
	kept := s.samples(memory)
	if s.sound == nil {
		s.sound = make([]float64, kept)
	}
	s.sound = append(s.sound[:0], s.sound[len(s.sound)-kept:]...)
}

// load makes a piece the one at hand. After a break it fades in, from how the sound would have gone on.
func (s *Splicer) load(piece []int16) {
	s.rewind()
	start, faded := len(s.sound), 0
	if s.broken && len(piece) > 0 {
		faded, s.broken = min(s.samples(overlap), len(piece)), false
		s.extend(faded)
	}
	for i, sample := range piece[:faded] {
		s.sound[start+i] = fade(s.sound[start+i], float64(sample), i, faded)
	}
	for _, sample := range piece[faded:] {
		s.sound = append(s.sound, float64(sample))
	}
}

// match returns the jump, back (-1) or ahead (1), to the sound that is most like the two overlaps from start.
// Their likeness is at most 1, and falls with any difference in shape or level that is not too quiet to hear.
func (s *Splicer) match(start, direction, longest int) (jump int, likeness float64) {
	span, shortest := s.samples(2*overlap), s.samples(shortestPeriod)
	floor := float64(span * quiet * quiet)
	here := s.sound[start:][:span]
	energy := dot(here, here)
	likeness = -1
	for period := longest; period >= shortest && likeness < 1; period -= s.Layout.Channels() {
		there := s.sound[start+direction*period:][:span]
		if l := (dot(here, there) + floor) / ((energy+dot(there, there))/2 + floor); l > likeness {
			jump, likeness = direction*period, l
		}
	}
	return jump, likeness
}

// cut fades from the start of the piece at hand to the sound a jump away, and goes on from there.
func (s *Splicer) cut(jump int) {
	start, end, faded := s.samples(memory), len(s.sound), s.samples(overlap)
	s.sound = append(s.sound, s.sound[start+jump:]...)
	moved := s.sound[end:]
	for i := range faded {
		moved[i] = fade(s.sound[start+i], moved[i], i, faded)
	}
	s.sound = append(s.sound[:start], moved...)
}

// extend makes up samples after the memory.
func (s *Splicer) extend(count int) {
	start, channels, faded := len(s.sound), s.Layout.Channels(), s.samples(overlap)
	halfLife := float64(s.samples(cmp.Or(s.HalfLife, usualHalfLife)))
	jump, _ := s.match(s.samples(memory-2*overlap), -1, s.samples(longestPeriod))
	for i := range count {
		// No period is quite like the one before, which would leave a step where they meet.
		last := start - channels + i%channels
		step := s.sound[last] - s.sound[last+jump]
		gain := math.Exp2(-float64(min(i, -jump)) / halfLife)
		s.sound = append(s.sound, gain*s.sound[start+i+jump]+fade(step, 0, i, faded))
	}
}

func (s *Splicer) emit() []int16 {
	s.out = s.out[:0]
	piece := s.sound[s.samples(memory):]
	for i, sample := range piece {
		whole := int16(max(math.MinInt16, min(sample, math.MaxInt16)))
		s.out, piece[i] = append(s.out, whole), float64(whole)
	}
	return s.out
}

// fade returns the value at a place in a fade of some length, or after it.
func fade(from, to float64, at, length int) float64 {
	return from + (to-from)*min(1, float64(at)/float64(length))
}

func dot(a, b []float64) (sum float64) {
	for i, value := range a {
		sum += value * b[i]
	}
	return sum
}
