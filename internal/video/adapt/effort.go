package adapt

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

const (
	// A thorough encoder takes about thoroughCost times as long. It may do so while that
	// adds little to a frame's age, and while the PSNR is under wanting, so that the gain shows.
	thoroughCost = 2.2
	thoroughTime = 10 * time.Millisecond
	wanting      = 44
)

// Thorough reports whether the encoder should spend more time on the next frame, for a better picture.
func (a *Adapter) Thorough() bool { return a.thorough }

// followCost takes the seconds that a pixel took. The mean is kept at the usual effort, so that a slow
// processor gives up thoroughness before it gives up pixels.
func (a *Adapter) followCost(seconds, weight float64) {
	if a.thorough {
		seconds /= thoroughCost
	}
	a.cost += (seconds - a.cost) * weight
	r := a.rungs[a.current]
	quick := thoroughCost*a.cost*pixels(r.size) <= thoroughTime.Seconds()
	worthwhile := a.Patient || quick && fidelity.PSNR(math.Exp(a.coding.distortion)) < wanting
	// Under a clock that stands still while frames are coded, nothing shows that there is time to spare.
	a.thorough = worthwhile && a.cost > 0 && a.affords(a.current, 2*thoroughCost)
}
