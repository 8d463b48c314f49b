package fidelity

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	// flawless is the PSNR beyond which further bits do not show. A hard passage may fall short of it by dip.
	flawless, dip = 46.0, 1.0
	// exact bounds the PSNR of a still picture, which says little of what the next movement will need.
	exact = 52.0
	// perDoubling is about what twice the rate adds to a camera's PSNR. It sets only how soon
	// the estimate settles, since the measurements move towards the rate that it gives.
	perDoubling = 3.0
	// A scene is judged over sceneMemory, and a hard passage shows within passageMemory.
	sceneMemory, passageMemory = 3 * time.Second, 300 * time.Millisecond
)

// Sufficiency finds the rate at which a source's pictures look flawless. The zero value is ready for use.
type Sufficiency struct {
	// scene and passage are means of the rate's logarithm to the base of two.
	scene, passage float64
	// seen is the length of the video that they are of.
	seen time.Duration
}

// Add takes the PSNR that a rate gave, for a span of the video.
func (s *Sufficiency) Add(rate bitrate.Rate, psnr float64, span time.Duration) {
	if rate <= 0 || span <= 0 {
		return
	}
	needed := math.Log2(float64(rate)) + (flawless-min(psnr, exact))/perDoubling
	s.seen += span
	follow := func(mean *float64, memory time.Duration) {
		*mean += (needed - *mean) * min(1, span.Seconds()/min(s.seen, memory).Seconds())
	}
	follow(&s.scene, sceneMemory)
	follow(&s.passage, passageMemory)
	s.scene = max(s.scene, s.passage-dip/perDoubling)
}

// Rate returns the estimate, or zero until there is one.
func (s *Sufficiency) Rate() bitrate.Rate {
	if s.seen < passageMemory {
		return 0
	}
	return min(bitrate.Rate(math.Exp2(s.scene)), bitrate.Unlimited)
}
