// Package simulcast divides a video's rate among its simulcast layers, and pauses the larger ones on a thin
// link. A viewer of a small layer should not pay for a large one, so the small ones are served first.
package simulcast

import (
	"image"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	// A camera's picture of 640x360 looks good at usualRate, and the need grows more slowly than the pixels.
	usualRate, usualPixels, growth = 500 * bitrate.Kbps, 640 * 360, 0.75
	// Under leastShare of its good rate, a layer looks no better than the next smaller would with those bits too.
	leastShare = 0.35
	// A paused layer goes on once the rate has been resumeMargin times its need for resumeAfter.
	// Each return costs a large frame, and a change of layer for those who watch it.
	resumeMargin, resumeAfter = 1.2, time.Second
	// pauseAfter lets a brief dip pass.
	pauseAfter = 500 * time.Millisecond
)

// Splitter follows one video. It is a plain state machine, and the zero value is ready for use.
type Splitter struct {
	// sent counts the layers that are, from the smallest.
	sent int
	// The rate was last enough for those at enoughAt, and last too little for one more at shortAt.
	enoughAt, shortAt time.Duration
}

// Split returns each layer's part of the rate, or zero for one that is paused. The parts add up to one.
// The sizes are from small to large, and there must be one.
func (s *Splitter) Split(now time.Duration, rate bitrate.Rate, sizes []image.Point) []float64 {
	good := make([]bitrate.Rate, len(sizes))
	for i, size := range sizes {
		good[i] = usualRate.Times(math.Pow(float64(size.X*size.Y)/usualPixels, growth))
	}
	s.follow(now, affordable(rate, good), affordable(rate.Times(1/resumeMargin), good))

	// The largest takes up any shortfall, down to its least. Beyond that, and in any surplus, all share alike.
	top := s.sent - 1
	good[top] = (rate - sum(good[:top])).Clamp(good[top].Times(leastShare), good[top])
	parts := make([]float64, len(sizes))
	for i := range s.sent {
		parts[i] = float64(good[i] / sum(good[:s.sent]))
	}
	return parts
}

// follow takes how many layers the rate can keep, and how many it could take up.
func (s *Splitter) follow(now time.Duration, kept, begun int) {
	if s.sent == 0 || s.sent > kept && now-s.enoughAt >= pauseAfter {
		s.sent = kept
	}
	if s.sent < begun && now-s.shortAt >= resumeAfter {
		s.sent = begun
	}
	if s.sent <= kept {
		s.enoughAt = now
	}
	if s.sent >= begun {
		s.shortAt = now
	}
}

// affordable returns how many layers a rate carries. The smallest is always sent.
func affordable(rate bitrate.Rate, good []bitrate.Rate) int {
	count := 1
	for count < len(good) && rate >= sum(good[:count])+good[count].Times(leastShare) {
		count++
	}
	return count
}

func sum(rates []bitrate.Rate) (total bitrate.Rate) {
	for _, rate := range rates {
		total += rate
	}
	return total
}
