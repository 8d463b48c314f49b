package call_test

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestALinkDropIsReportedWithItsPlan(t *testing.T) {
	forEach(t, map[string]cc.Mode{"auto": cc.ModeAuto, "feedback": cc.ModeFeedback}, func(t *testing.T, mode cc.Mode) {
		p := newPair(t, "send.rate=2M/500k@4s,delay=50ms,queue=250kB")
		p.near.Video, p.near.Mode = []string{"filler"}, mode
		near, _ := p.run(t, 6*time.Second)
		first := slices.IndexFunc(near.Decisions, func(d report.Decision) bool { return d.Seconds > 4 && d.Recovery != nil })
		if first < 0 {
			t.Fatal("no decision after the drop has a plan")
		}
		plan := *near.Decisions[first].Recovery
		want.Between(t, "the rate before", plan.FromBitrate, 1_200_000, 2_000_000)
		want.Under(t, "the rate after", plan.ToBitrate, plan.FromBitrate)
		want.Under(t, "the undershoot's rate", plan.UndershootBitrate, plan.ToBitrate)
		want.Between(t, "ms unnoticed", plan.Buffering, 20, 600)
		want.Between(t, "the undershoot's ms", plan.Undershoot, 20, 5000)

		samples := slices.DeleteFunc(near.Timeline, func(s report.Sample) bool {
			return s.Send.Recovery == nil || *s.Send.Recovery != plan
		})
		want.Len(t, "samples with that plan", samples, 1)
	})
}
