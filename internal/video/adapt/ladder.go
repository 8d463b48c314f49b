// Package adapt steps resolution and frame rate down and up, to suit the
// bitrate and the processor. It is a plain state machine.
package adapt

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// rung is one way to send a source.
type rung struct {
	size   image.Point
	maxFPS float64
}

const (
	// smallPixels is the size below which fewer frames look better than fewer pixels.
	smallPixels = 360 * 270
	leastPixels = 160 * 90
)

// ladder returns the rungs for a source, best first. The sides go to 3/4, 1/2, 3/8 and so on.
func ladder(source image.Point) []rung {
	last := rung{source, 30}
	rungs := []rung{{source, math.Inf(1)}, last}
	for step := 0; ; step++ {
		if pixels(last.size) <= smallPixels && last.maxFPS > 15 {
			last.maxFPS = 15
			rungs = append(rungs, last)
		}
		size := source.Mul(3 - step%2).Div(8 << (step / 2)).Mul(2)
		if pixels(size) < leastPixels {
			return append(rungs, rung{last.size, 10})
		}
		last.size = size
		rungs = append(rungs, last)
	}
}

func pixels(size image.Point) float64 { return float64(size.X * size.Y) }

// need is the least rate at which a camera's picture looks better on this rung than on the next.
// A smaller or rarer picture takes more bits for each pixel.
func (r rung) need(fps float64) bitrate.Rate {
	return (250 * bitrate.Kbps).Times(math.Pow(pixels(r.size)/(640*480), 0.75) * math.Pow(min(fps, r.maxFPS)/30, 0.6))
}

// work is the pixels to encode in a second.
func (r rung) work(fps float64) float64 { return pixels(r.size) * min(fps, r.maxFPS) }
