package tmmbr

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"

	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func planAfterADrop(t *testing.T, feedback []interceptor.RTCPFeedback) (plan Plan) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, "rate=2M/500k@3s", feedback)
		s.play(1500e3, 3250*time.Millisecond)
		want.Equal(t, "recoveries", s.Stats().Recoveries, 1)
		plan = s.Stats().Plan
	})
	return plan
}

func TestTheUndershootOfASenderThatOnlyObeysIsPlannedHere(t *testing.T) {
	plan := planAfterADrop(t, []interceptor.RTCPFeedback{wire.REMB})
	want.Between(t, "the rate before", plan.FromBitrate, 1_200_000, 2_000_000)
	want.Under(t, "the rate after", plan.ToBitrate, plan.FromBitrate)
	want.Under(t, "the undershoot's rate", plan.UndershootBitrate, plan.ToBitrate)
	want.Between(t, "its length", plan.Undershoot, 100*time.Millisecond, 5*time.Second)
}

func TestASenderWithAnUndershootOfItsOwnGetsNoPlan(t *testing.T) {
	want.Equal(t, "the plan", planAfterADrop(t, vtpeerFeedback), Plan{})
}
