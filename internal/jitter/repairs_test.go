package jitter

import (
	"slices"
	"testing"
	"time"
)

// nackTimes waits, and returns how long it was until each NACK.
func (s *stream) nackTimes(wait time.Duration) (times []time.Duration) {
	for since := time.Duration(0); since < wait; since += ms {
		before := len(s.nacked)
		s.wait(ms)
		if len(s.nacked) > before {
			times = append(times, since)
		}
	}
	return times
}

func (s *stream) wantNACKsAt(wait time.Duration, want ...time.Duration) {
	s.Helper()
	if got := s.nackTimes(wait); !slices.Equal(got, want) {
		s.Errorf("NACKed after %v, want %v", got, want)
	}
}

func TestALossIsAskedForAtOnceAndAgainAsSoonAsTheAnswerIsOverdue(t *testing.T) {
	s := newStream(t)
	s.deliver(s.frame(3, false)[1:]...)
	s.wantNACKsAt(2*rtt, 0, echoGap, rtt+echoGap, rtt+2*echoGap)
}

func TestASenderThatAnswersSlowlyIsGivenItsTime(t *testing.T) {
	const slow, again = rtt + 30*ms, rtt + 45*ms + timerError
	s := newStream(t)
	p := s.frame(3, false)
	p[0].Header.Auxiliary = true
	s.deliver(p[1:]...)
	s.pace(slow, p[0])
	s.deliver(s.frame(3, false)[1:]...)
	s.wantNACKsAt(2*rtt, 0, echoGap, again, again+echoGap)
}

func TestAPathThatReordersGetsTimeForIt(t *testing.T) {
	s := newStream(t)
	p := s.frame(2, false)
	s.deliver(p[1], p[0])
	s.deliver(s.frame(3, false)[1:]...)
	s.wantNACKsAt(rtt, reorderWait, reorderWait+echoGap)
}

// pace delivers packets some time apart.
func (s *stream) pace(spacing time.Duration, packets ...Packet) {
	for _, p := range packets {
		s.wait(spacing)
		s.deliver(p)
	}
}

func TestALostLastPacketIsAskedForBeforeTheNextFrameOnlyOnAPathThatLoses(t *testing.T) {
	const spacing = 4 * ms
	s := newStream(t)
	first := s.frame(3, false)
	s.pace(spacing, first[:2]...)
	s.wantNACKsAt(30 * ms)

	for range 200 {
		s.pace(spacing, s.frame(3, false)...)
	}
	s.sequence++ // a loss
	last := s.frame(3, true)
	s.pace(spacing, last[:2]...)
	s.nacked = nil
	s.wantNACKsAt(30*ms, 2*spacing+timerError)
	if !slices.Equal(s.nacked, []uint16{last[2].Header.Sequence}) {
		t.Errorf("NACKed %v", s.nacked)
	}
}
