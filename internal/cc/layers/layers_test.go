package layers_test

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/layers"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

type sender struct {
	layers.Chooser
	now   time.Duration
	rates []int
}

// spend gives it a room for a time, and returns its last choice.
func (s *sender) spend(length time.Duration, room layers.Room) (layer int) {
	for end := s.now + length; s.now < end; s.now += 10 * time.Millisecond {
		layer = s.Choose(s.now, room, s.rates)
	}
	return layer
}

const instant = time.Millisecond

func of(rate bitrate.Rate) layers.Room { return layers.Room{Rate: rate} }

func TestItGoesDownAtOnceAndUpOnlyOnProof(t *testing.T) {
	s := sender{rates: []int{300, 1000, 2500}}
	want.Equal(t, "the first choice", s.spend(instant, of(1200)), 1)
	want.Equal(t, "after a glimpse of room", s.spend(200*time.Millisecond, of(4000)), 1)
	want.Equal(t, "with barely room", s.spend(time.Minute, of(2600)), 1)
	want.Equal(t, "behind a queue", s.spend(time.Minute, layers.Room{Rate: 4000, Troubled: true}), 1)
	want.Equal(t, "after a second of room", s.spend(time.Second, of(4000)), 2)
	want.Equal(t, "a little short of room", s.spend(time.Minute, of(2450)), 2)
	want.Equal(t, "at a drop", s.spend(instant, of(600)), 0)
	want.Equal(t, "with room for none", s.spend(instant, of(0)), 0)
	want.Equal(t, "soon after a rise", s.spend(time.Second, of(4000)), 2)
}

func TestAStepThatDidNotLastWaitsLongerEachTime(t *testing.T) {
	s := sender{rates: []int{300, 1000}}
	s.spend(instant, of(400))
	var waits []time.Duration
	for range 4 {
		from := s.now
		for s.spend(instant, of(2000)) == 0 {
			want.Under(t, "the wait", s.now-from, time.Minute)
		}
		waits = append(waits, (s.now - from).Truncate(time.Second))
		s.spend(time.Second, of(400))
	}
	for i, wait := range waits[1:] {
		want.Over(t, "a wait", wait, 2*waits[i])
	}
}

func TestRatesMayDriftAndComeInAnyOrder(t *testing.T) {
	s := sender{rates: []int{2500, 0, 1000}}
	want.Equal(t, "the first choice", s.spend(instant, of(1500)), 2)
	s.rates = []int{1100, 2300}
	want.Equal(t, "the same layer in a new list", s.spend(instant, of(1500)), 0)
	s.rates = []int{2500, 0, 1000}
	want.Equal(t, "with no room", s.spend(time.Second, of(0)), 1)
}
