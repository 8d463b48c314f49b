package estimate

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

func TestOneSecondOfReports(t *testing.T) {
	for name, c := range map[string]struct {
		report Report
		want   bitrate.Rate
	}{
		"a clean path grows":        {Report{Sending: 1000 * kbps}, 1150 * kbps},
		"an idle sender does not":   {Report{Sending: 100 * kbps}, 1000 * kbps},
		"some loss holds":           {Report{Sending: 1000 * kbps, Loss: 0.05}, 1000 * kbps},
		"heavy loss cuts":           {Report{Sending: 1000 * kbps, Loss: 0.2}, 900 * kbps},
		"a queue cuts to what came": {Report{Sending: 1000 * kbps, Wait: 200 * ms, Acknowledged: 50_000}, 340 * kbps},
	} {
		e := NewFromReports()
		e.Reset(1000 * kbps)
		e.OnReport(time.Second, c.report, false)
		if e.Rate().Int() != c.want.Int() {
			t.Errorf("%s: the rate is %v, want %v", name, e.Rate(), c.want)
		}
	}
}

func TestAPeersLimitLeadsUnlessReportsHaveJustSpokenAgainstIt(t *testing.T) {
	for wait, wantLeads := range map[time.Duration]bool{time.Second: true, 4 * time.Second: false} {
		e := NewFromReports()
		e.Reset(1000 * kbps)
		e.OnReport(time.Second, Report{Sending: 1000 * kbps, Loss: 0.2}, true)
		e.OnLimit(time.Second+wait, false)
		if e.Leads() != wantLeads {
			t.Errorf("with a limit %v after a cut, leading is %v", wait, e.Leads())
		}
	}
}

func TestALimitThatRoseJustAfterACutIsFollowedInTheEnd(t *testing.T) {
	e := NewFromReports()
	e.Reset(500 * bitrate.Kbps)
	e.OnReport(time.Second, Report{Loss: 0.5, Sending: 500 * bitrate.Kbps}, true)
	e.OnLimit(2*time.Second, false)
	for at, leads := range []bool{true, false} {
		now := time.Duration(3+2*at) * time.Second
		if e.OnReport(now, Report{Sending: 500 * bitrate.Kbps}, true); e.Leads() != leads {
			t.Errorf("at %v, reports lead: %v", now, e.Leads())
		}
	}
}
