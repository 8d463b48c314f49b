package estimate

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
)

func TestWorkedUpSwitch(t *testing.T) {
	step := UpSwitchStep(60*ms, 1000*kbps, 100*ms, 200*ms)
	if step.Int() != 200_000 {
		t.Errorf("the step is %v", step)
	}
	if rate, _ := upSwitch(1000*kbps, step); rate < 1160*kbps || rate > 1200*kbps {
		t.Errorf("it asks for %v", rate)
	}
	for slack, want := range map[time.Duration]bool{-50 * ms: false, 14 * ms: false, 16 * ms: true} {
		if _, worthIt := upSwitch(1000*kbps, UpSwitchStep(slack, 1000*kbps, 100*ms, 200*ms)); worthIt != want {
			t.Errorf("with %v of slack, asking is %v", slack, worthIt)
		}
	}
}

func TestClassicSwitchesByTheSlack(t *testing.T) {
	for slack, want := range map[time.Duration]bitrate.Rate{-ms: 1000 * kbps, 5 * ms: 0, 60 * ms: 1180 * kbps} {
		var c Classic
		flow := measure.Flow{Sent: 1500 * kbps, Received: 1000 * kbps}
		seen := measure.Observation{Span: time.Second, Recent: flow, Sustained: flow}
		c.Update(Input{Observation: &seen, Now: time.Second, RTT: 100 * ms, Slack: slack}, seen.Sustained.Received)
		if c.Rate().Int() != want.Int() {
			t.Errorf("with %v of slack it asks for %v, want %v", slack, c.Rate(), want)
		}
	}
}
