package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// encoder models a real-time video encoder, which only roughly hits its rate.
type encoder struct {
	random *rand.Rand
	frames int
}

const (
	frameInterval = time.Second / 30
	// sizeSpread is the standard deviation of a frame's size, as a share.
	sizeSpread = 0.22
	// One frame in cutEvery is a scene cut, cutSize times the usual size.
	cutEvery, cutSize = 90, 2.2
	keyFrameSize      = 3
	leastFrameBytes   = 300
)

func (e *encoder) frameBytes(rate bitrate.Rate) int {
	size := rate.Bytes(frameInterval) * math.Exp(sizeSpread*(e.random.NormFloat64()-sizeSpread/2))
	if e.frames++; e.frames == 1 {
		size *= keyFrameSize
	} else if e.random.IntN(cutEvery) == 0 {
		size *= cutSize
	}
	return max(leastFrameBytes, int(size))
}
