package fastjoin

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// selecting sends numbered pictures, 40 ms apart, to a buffer with a Selector.
type selecting struct {
	buffer   *jitter.Video
	now      time.Duration
	sequence uint16
	picture  byte
	shown    []byte
}

func newSelecting(keyFrameInterval time.Duration) *selecting {
	config := jitter.VideoConfig{
		ClockRate: 90000, NACK: true, KeyFrameInterval: keyFrameInterval, Selector: new(Selector),
	}
	s := &selecting{buffer: new(jitter.Sync).NewVideo(config)}
	s.plain(true)
	return s
}

func (s *selecting) advance() {
	s.now += 40 * time.Millisecond
	s.picture++
	for frame, due := s.buffer.Pop(s.now); due; frame, due = s.buffer.Pop(s.now) {
		s.shown = append(s.shown, frame.Data[0])
	}
}

func (s *selecting) send(p jitter.Packet, lost bool) {
	s.sequence++
	p.Header = continuity.Packet{Sequence: s.sequence, Timestamp: 3600 * uint32(s.picture)}
	if !lost {
		s.buffer.Push(s.now, p)
	}
}

func (s *selecting) whole(key, lost bool) {
	p := jitter.Packet{Payload: []byte{s.picture}, First: true, Last: true}
	p.Key = key
	s.send(p, lost)
}

func (s *selecting) plain(key bool) {
	s.advance()
	s.whole(key, false)
}

// pair sends a join picture, which shows as its twin's number plus 100, and that twin.
func (s *selecting) pair(mark Mark, middleLost bool) {
	s.advance()
	for i := range 3 {
		p := jitter.Packet{Payload: []byte{100 + s.picture}, First: i == 0, Last: i == 2}
		p.Key, p.Extra = p.First, Label{Mark: Join | Twinned | mark}
		s.send(p, middleLost && i == 1)
	}
	s.whole(false, false)
}

func (s *selecting) want(t *testing.T, shown ...byte) {
	t.Helper()
	for range 10 {
		s.advance()
	}
	if !slices.Equal(s.shown, shown) {
		t.Errorf("showed %v, want %v", s.shown, shown)
	}
}

func TestAJoinPictureIsTakenOnlyWhenNeededOrHintedAndItsLossIsNotWaitedFor(t *testing.T) {
	s := newSelecting(0)
	s.pair(Take, false)
	s.pair(0, true)
	s.advance()
	s.whole(false, true)
	s.pair(0, false)
	s.pair(0, false)
	s.pair(Take, false)
	s.plain(true)
	s.pair(Take, false)
	s.want(t, 1, 2, 3, 105, 6, 107, 8, 9)
}

func TestAJoinPictureServesAsASeekPoint(t *testing.T) {
	s := newSelecting(100 * time.Millisecond)
	for range 4 {
		s.pair(0, false)
	}
	s.want(t, 1, 2, 3, 104, 5)
}
