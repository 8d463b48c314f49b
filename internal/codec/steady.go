package codec

import "math"

// Step returns the step size of a quantizer.
func Step(quantizer int) float64 { return quantizerSteps[quantizer] }

// QuantizerFor returns the quantizer nearest to a step size.
func QuantizerFor(step float64) int { return nearestQuantizer(math.Log(step)) }

// Steady picks quantizers for frames that are meant to differ in size, as those
// of layers do, so that they meet a rate on average. The zero value is ready for use.
type Steady struct {
	// cost is the mean of each frame's bytes times its step to the power of stepCost.
	cost, step float64
	frames     int
}

// Choose returns the quantizer at which frames should take so many bytes each.
func (s *Steady) Choose(bytes float64) int {
	// A finer step must sharpen the whole picture at once, which the cost does not foresee. So it comes by degrees.
	const firstStep, approach, maxCoarser = 120, 0.2, 2
	switch wanted := math.Pow(s.cost/max(1, bytes), 1/stepCost); {
	case s.frames == 0:
		s.step = firstStep
	case wanted < s.step:
		s.step *= math.Pow(max(wanted/s.step, 0.2), approach)
	default:
		s.step = min(wanted, s.step*maxCoarser)
	}
	s.step = max(Step(0), min(s.step, Step(Coarsest)))
	return QuantizerFor(s.step)
}

// Learn takes the size that the frame came to. The mean is over about memory frames.
func (s *Steady) Learn(bytes, memory int) {
	s.frames = min(s.frames+1, memory)
	s.cost += (float64(bytes)*math.Pow(s.step, stepCost) - s.cost) / float64(s.frames)
}
