package breaker

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const second = time.Second

func TestTheTimeoutIsThreeIntervalsOfUnansweredMedia(t *testing.T) {
	for unanswered, want := range map[time.Duration]bool{14 * second: false, 15 * second: true} {
		b := NewTimeout()
		b.Check(time.Minute, second, second+unanswered)
		if b.Tripped() != want {
			t.Errorf("after %v, tripped is %v", unanswered, b.Tripped())
		}
	}
}

func TestAPathThatPassesOnlyReportsIsRetriedAfterMoreThanATimeout(t *testing.T) {
	b := NewTimeout()
	for now := second; now < 50*second; now += second {
		b.OnReport(now, uint32(now/second))
		b.Check(now, 0, now)
		if want := now >= 15*second && now <= 45*second; b.Tripped() != want {
			t.Fatalf("at %v, tripped is %v", now, b.Tripped())
		}
	}
}

func TestOnlyLastingLossBehindAQueueIsCapped(t *testing.T) {
	var c Congestion
	for now := second; now <= 15*second; now += second {
		if c.Limit() != bitrate.Unlimited {
			t.Fatalf("it tripped before %v", now)
		}
		c.OnReport(now, 0.24, second, true)
	}
	if got, want := c.Limit(), 10*8*mtu.MaxPayload/0.4; math.Abs(float64(got)-want) > 1 { // 10 s / (Tr sqrt(2p/3))
		t.Errorf("the limit is %v, want %v", got, want)
	}
	c.OnReport(20*second, 0.24, second, false)
	if c.Limit() != bitrate.Unlimited {
		t.Error("it held after the queue had gone")
	}
}
