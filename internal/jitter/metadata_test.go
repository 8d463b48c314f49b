package jitter

import (
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// keyAfterMetadata returns a packet of metadata, marked as some cameras mark it, and the two of a key frame.
func (s *stream) keyAfterMetadata() []Packet {
	packets := s.frame(3, false)
	packets[0].First, packets[0].Last, packets[0].Metadata = false, true, true
	packets[1].First, packets[1].Key = true, true
	return packets
}

func TestMetadataGoesWithTheNextFrame(t *testing.T) {
	s := newStream(t)
	packets := s.keyAfterMetadata()
	s.deliver(packets...)
	want.Len(t, "the frame", s.sequencer.ready.Last().Data, len(packets))
	want.Equal(t, "frames dropped", s.Dropped(), 0)
}

func TestAKeyFrameAfterALossKeepsItsMetadata(t *testing.T) {
	s := newStream(t)
	s.frame(2, false)
	packets := s.keyAfterMetadata()
	s.deliver(packets...)
	want.Len(t, "the frame", s.sequencer.ready.Last().Data, len(packets))
}

func TestAKeyFrameWaitsForItsMetadata(t *testing.T) {
	s := newStream(t)
	s.deliver(s.keyAfterMetadata()...)
	packets := s.keyAfterMetadata()
	s.deliver(packets[1], packets[2], packets[0])
	want.Len(t, "the frame", s.sequencer.ready.Last().Data, len(packets))
}
