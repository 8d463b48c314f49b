package undershoot

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
)

type backlog time.Duration

func (b backlog) Backlog(time.Duration, bitrate.Rate) time.Duration { return time.Duration(b) }

func queueOf(length time.Duration) Evidence {
	return Evidence{Waited: length, Buffering: 400 * ms, Path: state.Queued, History: backlog(length)}
}

var drop = Limits{Before: 2000 * kbps, Limit: 500 * kbps, Floor: 100 * kbps}

func TestARecoveryIsPlannedByTheEquations(t *testing.T) {
	r := NewRecovery()
	r.Follow(0, drop, queueOf(600*ms))
	want := Plan{From: 2000 * kbps, To: 500 * kbps, Buffering: 400 * ms, Rate: 125 * kbps, Length: 1600 * ms}
	if r.FirstPlan() != want {
		t.Errorf("the plan is %+v, want %+v", r.FirstPlan(), want)
	}
	r.Follow(10*ms, drop, queueOf(600*ms))
	if r.Rate() != want.Rate {
		t.Errorf("with no news the rate is %v", r.Rate())
	}
}

func TestTheMeasuredBacklogDeepensAPlanAndEndsIt(t *testing.T) {
	r := NewRecovery()
	for i, step := range []struct {
		backlog time.Duration
		want    bitrate.Rate
	}{
		{20 * ms, bitrate.Unlimited},
		{600 * ms, 125 * kbps},
		{600 * ms, 0},
		{300 * ms, 100 * kbps},
		{75 * ms, 125 * kbps},
		{5 * ms, bitrate.Unlimited},
	} {
		e := queueOf(step.backlog)
		e.Acknowledged = i
		r.Follow(time.Duration(i)*100*ms, drop, e)
		if r.Rate() != step.want {
			t.Errorf("behind %v the rate is %v, want %v", step.backlog, r.Rate(), step.want)
		}
	}
}

func TestABacklogWithNoFallCountsAsTheFallThatWouldHaveLeftIt(t *testing.T) {
	r := NewRecovery()
	r.Follow(0, Limits{Before: 500 * kbps, Limit: 500 * kbps, Floor: 100 * kbps}, queueOf(100*ms))
	if from := r.FirstPlan().From; from != 625*kbps {
		t.Errorf("it is planned from %v", from)
	}
}

func TestABacklogThatDoesNotDrainIsGivenUpOnAndNotTriedAgain(t *testing.T) {
	r := NewRecovery()
	for now := time.Duration(0); now < 12*time.Second; now += 10 * ms {
		r.Follow(now, drop, queueOf(200*ms))
	}
	if r.State() != state.Steady {
		t.Errorf("it is %q", r.State())
	}
}

func TestAPlanEndsOnTime(t *testing.T) {
	for now, want := range map[time.Duration]state.State{1590 * ms: state.Planned, 1610 * ms: state.Steady} {
		r := NewRecovery()
		r.Plan(0, drop, 400*ms)
		r.Expire(now)
		if r.State() != want {
			t.Errorf("after %v it is %q", now, r.State())
		}
	}
}

func TestSteeringCountsWhatIsOnItsWay(t *testing.T) {
	for sent, want := range map[bitrate.Rate]bitrate.Rate{500e3: 375e3, 750e3: 250e3, 200e3: bitrate.Unlimited} {
		var s Steering
		s.Follow(0, 100*ms, drop, &measure.Observation{Queue: 100 * ms, Queued: measure.Flow{Sent: sent, Received: 500e3}})
		if s.Rate(0).Int() != want.Int() {
			t.Errorf("a sender at %v is asked for %v, want %v", sent, s.Rate(0), want)
		}
	}
}
