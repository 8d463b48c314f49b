package ratecontrol

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

// Steady picks quantizers for frames that are meant to differ in size, as those
// of layers do, so that they meet a rate on average. The zero value is ready for use.
type Steady struct {
	// cost is the mean of each frame's bytes times its step to the power of stepCost.
	cost, step float64
	frames     int
	// changes serves only to find scene cuts.
	changes quantizer
}

// Choose returns the quantizer at which pictures should take so many bytes each.
func (s *Steady) Choose(model *Model, picture *image.YCbCr, bytes float64, keyFrame bool) int {
	// A finer step must sharpen the whole picture at once, which the cost does not foresee. So it comes by degrees.
	const approach, maxCoarser = 0.2, 2
	// A fresh picture may take this many frames' bytes.
	const freshShare = 2.5
	bytes = max(1, bytes)
	if wanted := math.Pow(s.cost/bytes, 1/stepCost); wanted < s.step {
		s.step *= math.Pow(max(wanted/s.step, 0.2), approach)
	} else {
		s.step = min(wanted, s.step*maxCoarser)
	}
	detail := s.changes.look(complexity.Take(picture), keyFrame || s.frames == 0)
	if s.changes.fresh {
		s.step = max(s.step, math.Exp(model.freshStep(picture, detail, freshShare*bytes)))
	}
	s.changes.usual += habit * s.changes.unusual
	s.step = max(model.Steps[0], min(s.step, model.Steps[model.Coarsest()]))
	return model.Nearest(math.Log(s.step))
}

// Learn takes the size that the frame came to. The mean is over about memory frames.
func (s *Steady) Learn(bytes, memory int) {
	s.frames = min(s.frames+1, memory)
	s.cost += (float64(bytes)*math.Pow(s.step, stepCost) - s.cost) / float64(s.frames)
}
