package playout

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// stalls holds up a frame now and then, and with it those that follow, as a wait for a repair does.
func stalls(every, length time.Duration) func(int) time.Duration {
	return func(frame int) time.Duration {
		return 100*ms + max(0, length-time.Duration(frame)*40*ms%every)
	}
}

func TestTheDelayIsWhatTheStallsAreWorth(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		every, length, least, most time.Duration
	}{
		"frequent repairs are waited for":      {200 * ms, 120 * ms, 120 * ms, 135 * ms},
		"a short hold now and then is not":     {2 * s, 120 * ms, 40 * ms, 40 * ms},
		"freezes that recur are cut to holds":  {2 * s, 260 * ms, 140 * ms, 160 * ms},
		"outages that no delay hides are left": {10 * s, 900 * ms, 40 * ms, 40 * ms},
	} {
		var p Clock
		slackAfter(&p, 0, 29900*ms, stalls(c.every, c.length))
		base, offset := p.Need()
		want.Between(t, name, offset-base, c.least, c.most)
	}
}

func TestOneOutageAddsNoDelay(t *testing.T) {
	for _, length := range []time.Duration{250 * ms, 400 * ms, 900 * ms, 3 * time.Second} {
		var p Clock
		slackAfter(&p, 0, 2*time.Second, steady(100*ms))
		slack := slackAfter(&p, 2*time.Second, 2*time.Second+length+40*ms, stalls(time.Hour, length))
		want.Equal(t, "the slack once it has passed", slack, minPlayoutDelay)
	}
}

func TestTheDelayForFreezesGoesOnceTheyHave(t *testing.T) {
	var p Clock
	slackAfter(&p, 0, 30*time.Second, stalls(2*time.Second, 260*ms))
	slack := slackAfter(&p, 30*time.Second, 65*time.Second, steady(100*ms))
	want.Equal(t, "the slack", slack, minPlayoutDelay)
}
