package vp8

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
)

// quantizerSteps is the step size of luma AC coefficients at each of libvpx's quantizers.
var quantizerSteps = [64]float64{
	4, 5, 6, 7, 8, 9, 11, 12, 13, 14, 16, 17, 19, 21, 22, 23,
	24, 25, 27, 28, 29, 30, 31, 32, 33, 34, 35, 37, 39, 41, 43, 45,
	47, 49, 51, 53, 55, 57, 60, 64, 68, 72, 78, 84, 90, 96, 102, 108,
	114, 122, 131, 140, 149, 158, 167, 177, 189, 201, 213, 225, 239, 254, 269, 284,
}

// gain is that of VP8's transform over an orthonormal one.
const gain = 2

var model = &ratecontrol.Model{Steps: ratecontrol.Orthonormal(quantizerSteps[:], gain), IntraCost: 0.12927}

// Step returns the step size of a quantizer.
func Step(quantizer int) float64 { return quantizerSteps[quantizer] }

// QuantizerFor returns the quantizer nearest to a step size.
func QuantizerFor(step float64) int { return model.Nearest(math.Log(step / gain)) }

// Quality returns that of a quantizer.
func Quality(quantizer int) codec.Quality { return model.Quality(quantizer) }

// Steady picks quantizers that meet a rate on average. The zero value is ready for use.
type Steady struct{ ratecontrol.Steady }

// Choose returns the quantizer at which pictures should take so many bytes each.
func (s *Steady) Choose(picture *image.YCbCr, bytes float64, keyFrame bool) int {
	return s.Steady.Choose(model, picture, bytes, keyFrame)
}
