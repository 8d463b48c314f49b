package playout

import (
	"testing"
	"time"
)

const ms = time.Millisecond

// slackAfter plays frames whose transit a function gives, and returns the last one's slack.
func slackAfter(p *Clock, from, to time.Duration, transit func(frame int) time.Duration) (slack time.Duration) {
	for frame, captured := 0, from; captured < to; frame, captured = frame+1, captured+40*ms {
		now := captured + transit(frame)
		p.OnFrame(now, captured)
		slack = p.Due(captured) - now
	}
	return slack
}

func steady(transit time.Duration) func(int) time.Duration {
	return func(int) time.Duration { return transit }
}

func TestPlayoutWaitsOutJitterAndThenShrinks(t *testing.T) {
	var p Clock
	const second = time.Second
	if got := slackAfter(&p, 0, 2*second, steady(100*ms)); got != minPlayoutDelay {
		t.Errorf("on a clean link the slack is %v", got)
	}
	sawtooth := func(frame int) time.Duration { return 220*ms - time.Duration(frame%5)*30*ms }
	if got := slackAfter(&p, 2*second, 6*second, sawtooth); got != 120*ms+playoutMargin {
		t.Errorf("under 120 ms of jitter the quickest frame waits %v", got)
	}
	if got := slackAfter(&p, 6*second, 9*second, steady(100*ms)); got != minPlayoutDelay {
		t.Errorf("3 s after the jitter the slack is %v", got)
	}
}

func TestABacklogMakesFramesLateUntilItProvesToBeThePath(t *testing.T) {
	var p Clock
	slackAfter(&p, 0, 2*time.Second, steady(100*ms))
	if got := slackAfter(&p, 2*time.Second, 8*time.Second, steady(500*ms)); got != minPlayoutDelay-400*ms {
		t.Errorf("behind a backlog the slack is %v", got)
	}
	if got := slackAfter(&p, 8*time.Second, 16*time.Second, steady(500*ms)); got != minPlayoutDelay {
		t.Errorf("on the longer path the slack is %v", got)
	}
}

func TestPlayoutIsBackWithinThreeSecondsOfADrainedBacklog(t *testing.T) {
	for _, backlog := range []time.Duration{150 * ms, 300 * ms, 2 * time.Second} {
		var p Clock
		slackAfter(&p, 0, 2*time.Second, steady(100*ms))
		// The queue builds in 0.4 s, and drains at the rate of a deep undershoot.
		drained := 2400*ms + backlog*5/4
		slackAfter(&p, 2*time.Second, drained, func(frame int) time.Duration {
			since := time.Duration(frame) * 40 * ms
			return 100*ms + min(scale(backlog, since.Seconds()/0.4), (drained-2*time.Second-since)*4/5)
		})
		if got := slackAfter(&p, drained, drained+3*time.Second, steady(100*ms)); got > minPlayoutDelay+10*ms {
			t.Errorf("3 s after a backlog of %v, frames wait %v", backlog, got)
		}
	}
}

func TestAWildTimestampHoldsNoFrameForLong(t *testing.T) {
	var p Clock
	slackAfter(&p, 0, time.Second, steady(100*ms))
	p.OnFrame(1110*ms, time.Hour)
	if wait := p.Due(time.Hour) - 1110*ms; wait > 2*MaxDelay {
		t.Errorf("it waits %v", wait)
	}
}

func TestTheFirstFrameWaitsItsStartupDelayHoweverLongTheCallTookToConnect(t *testing.T) {
	for startup, want := range map[time.Duration]time.Duration{20 * ms: 20 * ms, 90 * ms: 90 * ms, 0: 120 * ms} {
		p := Clock{Startup: startup, Floor: 120 * ms}
		if got := slackAfter(&p, 5*time.Second, 5*time.Second+ms, steady(100*ms)); got != want {
			t.Errorf("with a start-up delay of %v, it waits %v", startup, got)
		}
		if got := slackAfter(&p, 5040*ms, 6*time.Second, steady(100*ms)); got != p.Floor {
			t.Errorf("a second later, frames wait %v", got)
		}
	}
}
