package rfc5104

import (
	"slices"
	"testing"
	"time"
)

func sendsBetween(r *Requester, from, to time.Duration) (times []time.Duration) {
	for now := from; now < to; now += 10 * ms {
		if _, due := r.Due(now, rtt); due {
			times = append(times, now)
		}
	}
	return times
}

func TestARequestIsRepeatedUntilANotificationCoversIt(t *testing.T) {
	var r Requester
	want := NewTuple(1, 500_000, 40)
	r.Want(want)
	if got := sendsBetween(&r, 0, time.Second); !slices.Equal(got, []time.Duration{0, 150 * ms, 450 * ms, 900 * ms}) {
		t.Errorf("sent at %v", got)
	}
	r.OnNotification(time.Second, []Tuple{NewTuple(1, 900_000, 40)})
	if len(sendsBetween(&r, time.Second, 2*time.Second)) == 0 {
		t.Error("a notification of an older limit ended the repeats")
	}
	if _, timed := r.OnNotification(2*time.Second, []Tuple{want}); timed {
		t.Error("a repeated request was timed")
	}
	if got := sendsBetween(&r, 2*time.Second, time.Minute); got != nil {
		t.Errorf("sent again at %v", got)
	}
}

func TestAPromptNotificationGivesTheRoundTrip(t *testing.T) {
	var r Requester
	r.Want(NewTuple(1, 500_000, 40))
	r.Due(time.Second, rtt)
	if got, timed := r.OnNotification(1080*ms, []Tuple{NewTuple(1, 500_000, 40)}); !timed || got != 80*ms {
		t.Errorf("got %v, %v", got, timed)
	}
}

func TestAReceiverSpeaksOnlyIfItsLimitWouldBind(t *testing.T) {
	var r Requester
	r.OnNotification(0, []Tuple{NewTuple(2, 300_000, 40)})
	r.Want(NewTuple(1, 500_000, 40))
	if got := sendsBetween(&r, 0, time.Second); got != nil {
		t.Errorf("sent at %v under another's tighter limit", got)
	}
	r.OnNotification(time.Second, []Tuple{NewTuple(2, 800_000, 40)})
	if got := sendsBetween(&r, time.Second, 1100*ms); len(got) != 1 {
		t.Errorf("sent at %v after the other raised", got)
	}
}

func TestGoingBackToANotifiedLimitIsStillSent(t *testing.T) {
	var r Requester
	old := NewTuple(1, 500_000, 40)
	r.OnNotification(0, []Tuple{old})
	r.Want(NewTuple(1, 100_000, 40))
	r.Due(0, rtt)
	r.Want(old)
	if got, due := r.Due(10*ms, rtt); !due || got != old {
		t.Error("the sender may be left with the lower limit")
	}
}
