// Package adapt steps resolution and frame rate down and up, to the best picture that
// the bitrate and the processor allow. It goes by the errors that coding and scaling are measured to cause.
package adapt

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

// rung is one way to send a source.
type rung struct {
	size   image.Point
	maxFPS float64
	// blur is shared by the rungs of a size.
	blur *fidelity.Blur
}

const (
	// smallPixels is the size below which fewer frames look better than fewer pixels.
	smallPixels = 360 * 270
	leastPixels = 160 * 90
)

// ladder returns the rungs for a source, from the largest size that may be sent.
// The sides go to 3/4, 1/2, 3/8 and so on.
func ladder(source, largest image.Point) []rung {
	last := rung{largest, math.Inf(1), fidelity.NewBlur(source, largest)}
	rungs := []rung{last}
	last.maxFPS = 30
	rungs = append(rungs, last)
	for step := 0; ; step++ {
		if pixels(last.size) <= smallPixels && last.maxFPS > 15 {
			last.maxFPS = 15
			rungs = append(rungs, last)
		}
		size := largest.Mul(3 - step%2).Div(8 << (step / 2)).Mul(2)
		if pixels(size) < leastPixels {
			last.maxFPS = 10
			return append(rungs, last)
		}
		last.size, last.blur = size, fidelity.NewBlur(source, size)
		rungs = append(rungs, last)
	}
}

func pixels(size image.Point) float64 { return float64(size.X * size.Y) }

// every returns how many of a source's pictures pass for each that is sent. A whole number keeps frames evenly spaced.
func (r rung) every(fps float64) int { return int(max(1, math.Ceil(fps/r.maxFPS-0.2))) }

// work is the pixels to encode in a second.
func (r rung) work(fps float64) float64 { return pixels(r.size) * fps / float64(r.every(fps)) }
