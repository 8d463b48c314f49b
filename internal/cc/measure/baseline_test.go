package measure

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// followed returns the baseline of 30 s at 200 packets a second. tell gives it the news of each.
func followed(tell func(i int, news func(i int, arrived bool))) *Baseline {
	var b Baseline
	for i := range 6000 {
		now := time.Duration(i+1) * 5 * time.Millisecond
		tell(i, func(i int, arrived bool) { b.OnPacket(now, uint16(64000+i), arrived) })
	}
	return &b
}

func TestFeedbackShowsLossAndItsRuns(t *testing.T) {
	b := followed(func(i int, news func(int, bool)) { news(i, i%100 >= 4) })
	want.Between(t, "the loss", b.Loss(), 0.037, 0.043)
	want.Between(t, "the run", b.Run(), 3.6, 4)
}

func TestAnOutageIsNotThePathsLoss(t *testing.T) {
	b := followed(func(i int, news func(int, bool)) { news(i, i < 5000 || i > 5200) })
	want.Equal(t, "the loss", b.ProvenLoss(), 0)
}

func TestReorderingIsNoLoss(t *testing.T) {
	b := followed(func(i int, news func(int, bool)) {
		news(i, i%20 != 0)
		if i%20 == 2 {
			news(i-2, true)
		}
	})
	want.Under(t, "the loss", b.Loss(), 0.001)
}

func TestAnUnknownPathMayBeLossy(t *testing.T) {
	var b Baseline
	want.Equal(t, "the loss to allow for", b.Loss(), 0.02)
	want.Equal(t, "the loss that is proven", b.ProvenLoss(), 0)
}
