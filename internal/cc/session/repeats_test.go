package session

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// ask asks for a packet every 10 ms for a time, beside new ones, and counts the repeats.
func ask(l *repeatLog, from, until time.Duration, sequence uint16) (repeats int) {
	const step, echo = 10 * time.Millisecond, 100 * time.Millisecond
	for now := from; now < until; now += step {
		l.onOriginal(now, 65_500+uint16(now/step))
		if l.helps(now, echo, sequence) {
			l.onRepeat(now, sequence)
			repeats++
		}
	}
	return repeats
}

func TestAPacketIsRepeatedOnlyWhileThatCanHelp(t *testing.T) {
	const ms = time.Millisecond
	var l repeatLog
	want.Equal(t, "repeats within a round trip", ask(&l, 0, 90*ms, 65_500), 1)
	want.Equal(t, "further ones", ask(&l, 90*ms, 900*ms, 65_500), 3)
	want.Equal(t, "repeats of another", ask(&l, 900*ms, 950*ms, 3), 1)
	l.onFate(3, 0, true, true)
	want.Equal(t, "further ones once it has arrived", ask(&l, 950*ms, 3000*ms, 3), 0)
	want.Equal(t, "repeats of an old packet", ask(&l, 3000*ms, 3100*ms, 4), 0)
}
