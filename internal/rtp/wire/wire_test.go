package wire

import (
	"testing"
	"time"
)

func TestSendTimeSurvivesWrapsAndLongSilence(t *testing.T) {
	var clock SendClock
	var first time.Duration
	for i, sent := range []time.Duration{63 * time.Second, 65 * time.Second, 110 * time.Second, 5 * time.Hour} {
		stamp := SendTime(sent)
		got, ok := clock.Read(sent-40*time.Second+time.Duration(i)*time.Second, stamp[:])
		if i == 0 {
			first = got - sent
		}
		if !ok || (got-sent-first).Abs() > 10*time.Microsecond {
			t.Errorf("%v was read as %v", sent, got-first)
		}
	}
	if _, ok := clock.Read(0, []byte{1}); ok {
		t.Error("a short extension was read")
	}
}
