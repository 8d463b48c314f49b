package call

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestEachRecoveryIsOneDecisionWithItsPlan(t *testing.T) {
	var d decisions
	first, second := recoveries{1, tmmbr.Plan{ToBitrate: 500_000}}, recoveries{2, tmmbr.Plan{ToBitrate: 300_000}}
	d.add(false, 100_000, "undershoot", first)
	d.add(false, 200_000, "undershoot", first)
	d.add(true, 200_000, "queue", recoveries{count: 1})
	d.add(false, 200_000, "undershoot", second) // at the same rate, and for the same reason
	log := d.report(time.Now())
	want.Len(t, "decisions", log, 4)
	want.Equal(t, "the first plan", log[0].Recovery.ToBitrate, 500_000)
	want.Equal(t, "the plan of its correction", log[1].Recovery, nil)
	want.Equal(t, "the plan of an end that made none", log[2].Recovery, nil)
	want.Equal(t, "the second plan", log[3].Recovery.ToBitrate, 300_000)
}
