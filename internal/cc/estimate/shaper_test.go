package estimate

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/state"
)

// fallAndRise has a fast link turn slow until its queue has drained, and then look fast again.
func (e *trial) fallAndRise(length time.Duration) {
	e.run(100*ms, path{link: 1000 * kbps, passes: 1000 * kbps, queue: steady(60 * ms)})
	e.run(length, path{link: 8000 * kbps})
}

func onAFastLink(t *testing.T) *trial {
	e := settled(t)
	e.run(time.Second, path{link: 8000 * kbps})
	return e
}

func TestASpeedThatComesBackAtOnceIsTriedWithCare(t *testing.T) {
	e := onAFastLink(t)
	e.fallAndRise(200 * ms)
	e.want(state.Clear, 1150*kbps, 1300*kbps)
}

func TestALinkThatGivesMoreThanABucketCouldIsNone(t *testing.T) {
	e := onAFastLink(t)
	e.fallAndRise(time.Second)
	e.want(state.Clear, 7000*kbps, 8000*kbps)
}

func TestTheSameSlowRateTwiceIsABuckets(t *testing.T) {
	e := onAFastLink(t)
	e.fallAndRise(200 * ms)
	e.fallAndRise(5 * time.Second)
	e.want(state.Clear, 850*kbps, 950*kbps)
}

func TestALinkThatStaysSlowWithTokensToSpareIsNoBucket(t *testing.T) {
	e := onAFastLink(t)
	e.run(100*ms, path{link: 1000 * kbps, passes: 1000 * kbps, queue: steady(60 * ms)})
	e.run(6*time.Second, path{link: 1000 * kbps})
	e.run(50*ms, path{link: 5000 * kbps})
	e.want(state.Clear, 4500*kbps, 5000*kbps)
}
