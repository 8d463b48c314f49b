package filter

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const ms = time.Millisecond

func TestTheMedianIsThatOfTheLastSamples(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var m Median
		var sizes []time.Duration
		for _, sample := range rapid.SliceOfN(rapid.Int64Range(-9, 9), 1, 80).Draw(t, "samples") {
			m.Add(time.Duration(sample))
			sizes = append(sizes, time.Duration(sample).Abs())
		}
		last := slices.Sorted(slices.Values(sizes[max(0, len(sizes)-len(m.recent)):]))
		if got, want := m.Value(), last[(len(last)-1)/2]; got != want {
			t.Fatalf("the median is %v, want %v", got, want)
		}
	})
}

func TestTheFloorCreepsUpUnlessItIsHeld(t *testing.T) {
	var f Floor
	f.Above(0, 50*ms)
	if got := f.Above(10*time.Second, 80*ms); got != 20*ms {
		t.Errorf("after 10 s, 30 ms more is %v above the floor", got)
	}
	f.Hold(20 * time.Second)
	if got := f.Above(20*time.Second, 80*ms); got != 20*ms {
		t.Errorf("after a hold it is %v above", got)
	}
}

func TestARateSettlesWithinASecondAndAHalf(t *testing.T) {
	var r Rate
	for now := 10 * ms; now <= 1500*ms; now += 10 * ms {
		r.Add(1250)
		r.Value(now)
	}
	if got := r.Value(1500 * ms); got < 990e3 || got > 1000e3 {
		t.Errorf("1 Mbit/s reads as %v", got)
	}
}
