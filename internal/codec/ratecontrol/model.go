package ratecontrol

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Model says what one codec's quantizers cost.
type Model struct {
	// Steps has each quantizer's step in an orthonormal transform, such as H.264's Qstep, from the finest up.
	Steps []float64
	// A picture that cannot be predicted takes about IntraCost x detail x pixels / step^intraStepCost bytes.
	IntraCost float64
	// CostlyRetries is set if a frame's second try has an older reference than its first, or none.
	CostlyRetries bool
	// SkipsRepeats is set if the library hardly searches for motion where a picture is like the one that
	// it was given last. A second try is then the worse for it.
	SkipsRepeats bool
	// Tolerance, with either of those, is how many times its aim a predicted frame may take before it is coded again.
	Tolerance float64
}

// Orthonormal returns the Steps of a codec whose transform has a gain.
func Orthonormal(steps []float64, gain float64) []float64 {
	scaled := make([]float64, len(steps))
	for i, step := range steps {
		scaled[i] = step / gain
	}
	return scaled
}

// Coarsest returns the highest quantizer. The finest is 0.
func (m *Model) Coarsest() int { return len(m.Steps) - 1 }

// Quality returns that of a quantizer.
func (m *Model) Quality(quantizer int) codec.Quality { return codec.QualityOf(m.Steps[quantizer]) }

// Nearest returns the quantizer nearest to the logarithm of a step.
func (m *Model) Nearest(step float64) (quantizer int) {
	for quantizer < m.Coarsest() && 2*step > math.Log(m.Steps[quantizer]*m.Steps[quantizer+1]) {
		quantizer++
	}
	return quantizer
}

// freshStep returns the logarithm of the step at which a picture that cannot be predicted takes so many bytes.
func (m *Model) freshStep(picture *image.YCbCr, detail, bytes float64) float64 {
	pixels := float64(picture.Rect.Dx() * picture.Rect.Dy())
	return max(math.Log(finestFresh), math.Log(m.IntraCost*detail*pixels/bytes)/intraStepCost)
}
