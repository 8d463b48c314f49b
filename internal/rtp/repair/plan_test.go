package repair_test

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/repair"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const ms = time.Millisecond

// camera is a sharp picture at 30 frames a second, for a peer that takes every kind of repair.
func camera(loss, run float64, rtt time.Duration) repair.Conditions {
	return repair.Conditions{
		Loss: fec.Loss{Share: loss, Run: run}, RTT: rtt, FEC: true, NACK: true,
		Packets: 4, Interval: time.Second / 30, Scarcity: 0.7,
	}
}

func TestACleanPathGetsNothing(t *testing.T) {
	want.Equal(t, "the plan", camera(0.001, 1, 400*ms).Plan(), repair.Plan{Copies: 1})
}

func TestAShortPathIsLeftToRetransmission(t *testing.T) {
	want.Equal(t, "the code", camera(0.02, 1, 20*ms).Plan().Code, fec.Code{})
}

func TestParitiesGrowWithLossAndDistance(t *testing.T) {
	share := func(loss float64, rtt time.Duration) float64 { return camera(loss, 1, rtt).Plan().Code.Share() }
	want.Under(t, "the media's share at 2%", share(0.02, 80*ms), 1)
	want.Under(t, "with more loss", share(0.1, 80*ms), share(0.02, 80*ms))
	want.Under(t, "on a longer path", share(0.02, 300*ms), share(0.02, 80*ms))
}

func TestRunsGetADeepCodeThatIsStillInTime(t *testing.T) {
	code := camera(0.04, 4, 250*ms).Plan().Code
	want.AtLeast(t, "the longest run that it repairs", code.Depth*(code.Group+1), 12)
	want.AtMost(t, "its delay in packets", code.Delay(), 18)
}

func TestAThinLinkKeepsItsBitsAndResendsTwice(t *testing.T) {
	thin := camera(0.04, 1, 90*ms)
	thin.Packets, thin.Scarcity = 2, 6
	plan := thin.Plan()
	want.Equal(t, "the code", plan.Code, fec.Code{})
	want.Equal(t, "copies", plan.Copies, 2)
	want.Equal(t, "the viewer should wait", plan.Late, false)
}

func TestWithoutFECTheViewerOfALongPathShouldWait(t *testing.T) {
	far := camera(0.02, 1, 300*ms)
	want.Equal(t, "with FEC", far.Plan().Late, false)
	far.FEC = false
	want.Equal(t, "without", far.Plan().Late, true)
}

func TestWithoutNACKEvenAShortPathGetsFEC(t *testing.T) {
	near := camera(0.02, 1, 20*ms)
	near.NACK = false
	want.Under(t, "the media's share", near.Plan().Code.Share(), 1)
}

func TestASlideDoesNotWaitForTheNext(t *testing.T) {
	slides := camera(0.02, 1, 80*ms)
	slides.Interval = time.Second
	want.Equal(t, "groups are flushed", slides.Plan().Flush, true)
	want.Equal(t, "a trailer follows", slides.Plan().Trailer, true)
}

func TestOnlyALongPathIsProtectedBeforeItLosesAnything(t *testing.T) {
	unknown := camera(0, 1, 80*ms)
	unknown.Feared = 0.02
	want.Equal(t, "the code on a short path", unknown.Plan().Code, fec.Code{})
	unknown.RTT = 300 * ms
	want.Under(t, "the media's share on a long one", unknown.Plan().Code.Share(), 1)
}
