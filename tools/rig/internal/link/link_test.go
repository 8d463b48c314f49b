package link

import (
	"fmt"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// megabit carries a packet of 1250 bytes in 10 ms.
var megabit = FromSteps([]Step{{0, 1000}}, 200_000)

// burst offers four packets at 1 s, and returns how long each that came had waited.
func burst(config Config) string {
	var waits []float64
	l := New(config)
	for range 4 {
		if p := l.Pass(1000, 1250); !p.Lost {
			waits = append(waits, p.OutMS-1000)
		}
	}
	return fmt.Sprint(waits)
}

func TestQueuesAndBuckets(t *testing.T) {
	drop := FromSteps([]Step{{0, 1000}, {1010, 500}}, 2000)
	want.Equal(t, "a queue of 30 ms", burst(Config{Capacity: megabit, QueueMS: 30}), "[10 20 30]")
	want.Equal(t, "a queue in bytes", burst(Config{Capacity: megabit, QueueMS: 300, QueueBytes: 2500}), "[10 20]")
	want.Equal(t, "a drop in rate", burst(Config{Capacity: drop, QueueMS: 300}), "[10 30 50 70]")
	want.Equal(t, "a shaper", burst(Config{Capacity: megabit, QueueMS: 300, BucketBytes: 2500}), "[0 0 10 20]")
	want.Equal(t, "a policer", burst(Config{Capacity: megabit, QueueBytes: 1, BucketBytes: 2500}), "[0 0]")
}

func TestATraceRepeatsFromWhereItIsSkippedTo(t *testing.T) {
	want.Equal(t, "bytes", fmt.Sprint(FromTrace([]int{1, 1, 4}, 2, 4)), "[0 0 1500 4500 4500]")
}

func TestLossKeepsItsShareAndItsRuns(t *testing.T) {
	const count = 20_000
	l := New(Config{Capacity: megabit, QueueMS: 300, LossPercent: 10, LossRun: 6, Seed: 1})
	var lost, runs float64
	var previous Passage
	for i := range count {
		p := l.Pass(float64(i), 100)
		if p.Lost {
			lost++
		}
		if p.Lost && !previous.Lost {
			runs++
		}
		previous = p
	}
	want.Between(t, "the share", lost/count, 0.085, 0.115)
	want.Between(t, "the mean run", lost/runs, 5, 7)
}

func TestBatchesComeAsOftenAsAsked(t *testing.T) {
	l, deliveries := New(Config{Capacity: megabit, QueueMS: 300, BatchMS: 25}), map[float64]bool{}
	for ms := range 10_000 {
		deliveries[l.Pass(float64(ms), 100).OutMS] = true
	}
	want.Between(t, "deliveries in 10 s", len(deliveries), 370, 430)
}

func TestBadStepsNameTheirFault(t *testing.T) {
	for text, fault := range map[string]string{
		"": "SECONDS:KBPS", "0:2M": "SECONDS:KBPS", "0:-1": "SECONDS:KBPS",
		"5:1000": "out of order", "0:1,9:2,3:4": "out of order", "0:1,NaN:2": "out of order",
	} {
		_, err := ParseSteps(text)
		want.Error(t, err, fault)
	}
}
