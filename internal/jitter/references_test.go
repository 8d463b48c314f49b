package jitter

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// referring returns the next frame, which names what it needs.
func (s *stream) referring(layer int, references ...int64) []Packet {
	packets := s.frame(2, false)
	packets[0].Layer, packets[0].References = layer, references
	return packets
}

// layered sends frames in three temporal layers, from number 2 to last, but for those that are lost.
func (s *stream) layered(last byte, lost ...byte) {
	for s.frames < last {
		// In each group of four: the base, then layers 2, 1 and 2.
		place := int64(s.frames % 4)
		packets := s.referring([]int{0, 2, 1, 2}[place], int64(s.frames)+1-[]int64{4, 1, 2, 1}[place])
		if !slices.Contains(lost, s.frames) {
			s.deliver(packets...)
		}
	}
}

func (s *stream) wantWithoutAKeyFrame(shown ...byte) {
	s.Helper()
	s.wait(100 * ms)
	s.want(shown, len(s.nacked), 0)
}

func TestALossInAnUpperLayerCostsOnlyTheFramesThatNeedIt(t *testing.T) {
	for lost, want := range map[byte][]byte{
		2: {1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12},
		3: {1, 2, 5, 6, 7, 8, 9, 10, 11, 12},
	} {
		s := newStream(t)
		s.layered(12, lost)
		s.wantWithoutAKeyFrame(want...)
		s.wantLost(2)
	}
}

func TestSpatialLayersMakeOneFrameThatGoesByAllTheirNumbers(t *testing.T) {
	s := newStream(t)
	both := s.referring(0, 1)
	both[1].First, both[1].Number = true, 3
	s.deliver(both...)
	s.frames++
	s.deliver(s.referring(0, 3)...)
	s.wantWithoutAKeyFrame(1, 2, 4)
}

func TestALossInTheBaseLayerNeedsAKeyFrame(t *testing.T) {
	s := newStream(t)
	s.layered(24, 5)
	if !slices.Equal(s.shown, []byte{1, 2, 3, 4}) {
		t.Errorf("showed %v", s.shown)
	}
	if s.keysAsked != 1 {
		t.Errorf("asked for %d key frames", s.keysAsked)
	}
}

func TestALayerThatIsRepairedInOneRoundTripLosesNothing(t *testing.T) {
	s := newStream(t)
	late := s.referring(2, 1)
	s.layered(5)
	s.wait(20 * ms)
	s.deliver(late...)
	s.wantWithoutAKeyFrame(1, 2, 3, 4, 5)
}

func TestAFrameCodedFromAnOlderOneEndsTheWaitForALoss(t *testing.T) {
	s := newStream(t)
	s.deliver(s.referring(0, 1)...)
	s.referring(0, 2)
	for before := int64(3); before < 7; before++ {
		s.deliver(s.referring(0, before)...)
	}
	s.deliver(s.referring(0, 2)...)
	s.wait(60 * ms)
	if !slices.Equal(s.shown, []byte{1, 2, 8}) {
		t.Fatalf("showed %v", s.shown)
	}
	s.deliver(s.frame(1, false)...)
	s.wantWithoutAKeyFrame(1, 2, 8, 9)
}

func TestAWholeFrameBetweenTwoHopelessLossesIsPlayed(t *testing.T) {
	s := newStream(t)
	s.frame(40, false)
	between := s.referring(0, 1)
	s.frame(40, false)
	after := s.referring(0, 3)
	s.deliver(between[0], after[0], after[1], between[1])
	s.wantWithoutAKeyFrame(1, 3, 5)
}

func TestAFrameThatIsNotWholeIsNoWayPastALoss(t *testing.T) {
	s := newStream(t)
	late := s.referring(0, 1)
	s.deliver(s.referring(0, 1)[0])
	s.wait(300 * ms)
	s.deliver(late...)
	s.wantWithoutAKeyFrame(1, 2)
}

func TestNothingIsDecodedFromBeforeAFailure(t *testing.T) {
	s := newStream(t)
	s.wait(time.Second)
	s.OnDecodeFailure()
	s.deliver(s.referring(1, 1)...)
	s.want([]byte{1}, 0, 1)
}

func TestReferencesAreMetOnlyByFramesThatTheDecoderHolds(t *testing.T) {
	var r references
	frame := func(number int64, references ...int64) codec.Dependencies {
		return codec.Dependencies{Number: number, Numbered: true, References: references}
	}
	r.add(codec.Dependencies{Key: true, Number: 5, Numbered: true})
	r.add(frame(6))
	r.add(codec.Dependencies{Key: true, Number: 7, Numbered: true})
	r.add(frame(9))
	for number, want := range map[int64]bool{
		6: false, 7: true, 8: false, 9: true, 10: false, 7 + referenceSpan: false,
	} {
		if got := r.met(frame(11, 9, number)); got != want {
			t.Errorf("a reference to %d is met: %v", number, got)
		}
	}
	r.add(frame(referenceSpan))
	r.add(frame(referenceSpan + 8))
	for number, want := range map[int64]bool{7: false, 9: true, referenceSpan + 7: false} {
		if got := r.met(frame(referenceSpan+9, number)); got != want {
			t.Errorf("much later, a reference to %d is met: %v", number, got)
		}
	}
}
