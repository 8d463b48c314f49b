package lattice

import (
	"cmp"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const ms = time.Millisecond

// fades is a path that loses all for a time at the end of every period, until it clears.
type fades struct {
	rtt, length, period, clearsAt time.Duration
	// queue is how much longer the packets around a fade take.
	queue time.Duration
}

// follow sends a packet every 7 ms for a minute, and returns when lattices were first and last wanted.
func (f fades) follow() (from, until, survive time.Duration) {
	var trigger Trigger
	for sentAt := 7 * ms; sentAt < time.Minute; sentAt += 7 * ms {
		now, faded := sentAt+f.rtt, sentAt%f.period >= f.period-f.length
		if sentAt > f.period/2 {
			now += f.queue
		}
		trigger.OnPacket(now, sentAt, !faded || f.clearsAt > 0 && sentAt > f.clearsAt)
		if burst, on := trigger.Decide(now, f.rtt); on {
			from, until, survive = cmp.Or(from, sentAt), sentAt, burst
		}
	}
	return from, until, survive
}

func TestLatticesAreWantedFromTheSecondBurstUntilThePathHasLongBeenClear(t *testing.T) {
	path := fades{rtt: 600 * ms, length: 200 * ms, period: 3 * time.Second, clearsAt: 16 * time.Second}
	from, until, survive := path.follow()
	want.Between(t, "from", from, 6*time.Second, 6100*ms)
	want.Between(t, "until", until, 35*time.Second, 35100*ms)
	want.Between(t, "the burst to survive", survive, 140*ms, 160*ms)
}

func TestLatticesAreNotWantedWhereTheyWouldNotPay(t *testing.T) {
	for name, path := range map[string]fades{
		"lone losses":  {rtt: 600 * ms, length: 7 * ms, period: 140 * ms},
		"a short path": {rtt: 50 * ms, length: 80 * ms, period: time.Second},
		"rare bursts":  {rtt: 600 * ms, length: 80 * ms, period: 25 * time.Second},
		"outages":      {rtt: 600 * ms, length: 2 * time.Second, period: 5 * time.Second},
		"a full queue": {rtt: 600 * ms, length: 80 * ms, period: 3 * time.Second, queue: 400 * ms},
	} {
		from, _, _ := path.follow()
		want.Equal(t, "when they were wanted on "+name, from, 0)
	}
}
