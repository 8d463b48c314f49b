package jitter

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

const (
	ms  = time.Millisecond
	rtt = 100 * ms
)

var plain = VideoConfig{ClockRate: 90000, NACK: true}

// stream plays numbered frames into a buffer. Its counters wrap at once.
type stream struct {
	*testing.T
	*Video
	now      time.Duration
	sequence uint16
	frames   byte

	shown     []byte
	nacked    []uint16
	keysAsked int
}

func newStream(t *testing.T) *stream {
	s := &stream{T: t, Video: new(Sync).NewVideo(plain), sequence: 65530}
	s.deliver(s.frame(3, true)...)
	return s
}

// frame returns the packets of the next frame, 40 ms on. Each byte is its number.
func (s *stream) frame(count int, key bool) (packets []Packet) {
	s.wait(40 * ms)
	s.frames++
	for i := range count {
		s.sequence++
		packets = append(packets, Packet{
			Header:  continuity.Packet{Sequence: s.sequence, Timestamp: 1<<32 - 7000 + uint32(s.now/ms)*90},
			Payload: []byte{s.frames}, First: i == 0, Last: i == count-1,
			Dependencies: codec.Dependencies{Key: key && i == 0, Number: int64(s.frames), Numbered: true},
		})
	}
	return packets
}

func (s *stream) deliver(packets ...Packet) {
	for _, p := range packets {
		s.Push(s.now, p)
	}
}

func (s *stream) wait(d time.Duration) {
	for end := s.now + d; s.now < end; s.now += ms {
		nack, keyFrame := s.Repair(s.now, rtt)
		s.nacked = append(s.nacked, nack...)
		if keyFrame {
			s.keysAsked++
		}
		for frame, due := s.Pop(s.now); due; frame, due = s.Pop(s.now) {
			if bytes.Count(frame.Data, frame.Data[:1]) != len(frame.Data) {
				s.Errorf("a frame is mixed from several: %v", frame.Data)
			}
			s.shown = append(s.shown, frame.Data[0])
		}
	}
}

func (s *stream) want(shown []byte, nacks, keys int) {
	s.Helper()
	s.wait(300 * ms)
	if !slices.Equal(s.shown, shown) {
		s.Errorf("showed %v, want %v", s.shown, shown)
	}
	if len(s.nacked) != nacks {
		s.Errorf("NACKed %v, want %d", s.nacked, nacks)
	}
	if s.keysAsked != keys {
		s.Errorf("asked for %d key frames, want %d", s.keysAsked, keys)
	}
}

func (s *stream) wantLost(count int) {
	s.Helper()
	if s.Lost() != count {
		s.Errorf("lost %d, want %d", s.Lost(), count)
	}
}

func TestReorderingDuplicatesAndPaddingNeedNoRepair(t *testing.T) {
	s := newStream(t)
	p := s.frame(4, false)
	s.sequence++
	s.deliver(p[3], p[1], p[1], p[0], p[2], p[0], sound(s.sequence, p[0].Header.Timestamp, nil))
	s.deliver(s.frame(1, false)...)
	s.want([]byte{1, 2, 3}, 0, 0)
}

func TestARepairedPacketIsNotAskedForAgain(t *testing.T) {
	s := newStream(t)
	p := s.frame(3, false)
	s.deliver(p[0], p[2])
	s.deliver(s.frame(2, false)...)
	s.wait(150 * ms)
	if !slices.Equal(s.nacked, slices.Repeat([]uint16{p[1].Header.Sequence}, 4)) {
		t.Errorf("NACKed %v", s.nacked)
	}
	if len(s.shown) != 1 {
		t.Errorf("showed %v", s.shown)
	}
	s.deliver(p[1])
	s.wait(2 * time.Second)
	s.want([]byte{1, 2, 3}, 4, 0)
}

func TestAPacketLostForGoodIsSkippedAndNothingShownUntilAKeyFrame(t *testing.T) {
	s := newStream(t)
	s.deliver(s.frame(3, false)[1:]...)
	for range 20 {
		s.deliver(s.frame(2, false)...)
	}
	s.deliver(s.frame(3, true)...)
	s.deliver(s.frame(1, false)...)
	s.want([]byte{1, 23, 24}, 10, 1)
	s.wantLost(1)
	if s.Repairing() {
		t.Error("it is still repairing")
	}
}

func TestNoNACKIsSentThatCouldNotBeAnsweredInTime(t *testing.T) {
	s := newStream(t)
	s.deliver(s.frame(3, false)[1:]...)
	s.wait(s.sequencer.repairs.timeout(rtt) - rtt + ms)
	asked := len(s.nacked)
	s.want([]byte{1}, asked, 1)

	// Nor for the rest of a frame that cannot be decoded.
	p := s.frame(4, false)
	s.deliver(p[0], p[3])
	s.wait(50 * ms)
	if len(s.nacked) != asked {
		t.Errorf("NACKed %v", s.nacked[asked:])
	}
}

func TestALostParityIsNotWaitedFor(t *testing.T) {
	s := newStream(t)
	s.sequence++
	s.deliver(s.frame(2, false)...)
	s.sequence += 10
	s.deliver(s.frame(2, true)...)
	s.want([]byte{1, 2, 3}, 0, 0)
	s.wantLost(0)
}

func TestAKeyFrameEndsTheWaitForWhatCameBeforeIt(t *testing.T) {
	s := newStream(t)
	s.frame(2, false)
	s.deliver(s.frame(3, true)...)
	s.want([]byte{1, 3}, 0, 0)
}

func TestALongBurstAsksForAKeyFrameInPlaceOfRepairs(t *testing.T) {
	s := newStream(t)
	s.frame(60, false)
	s.deliver(s.frame(2, false)...)
	s.want([]byte{1}, 0, 1)
}

func TestAKeyFrameOf500PacketsIsPlayed(t *testing.T) {
	s := newStream(t)
	p := s.frame(500, true)
	s.deliver(slices.Delete(slices.Clone(p), 100, 125)...)
	s.wait(rtt)
	s.deliver(p[100:125]...)
	s.want([]byte{1, 2}, 25, 0)
}

func TestARestartedStreamPlaysOn(t *testing.T) {
	s := newStream(t)
	s.sequence += 30_000
	p := s.frame(1, true)
	p[0].Header.Timestamp += 1 << 30
	s.deliver(p...)
	s.want([]byte{1, 2}, 0, 0)
}

func TestAJumpInNumbersAloneCostsNoKeyFrame(t *testing.T) {
	s := newStream(t)
	s.sequence += 900
	s.deliver(s.frame(2, false)...)
	s.want([]byte{1, 2}, 0, 0)
	s.wantLost(0)
}

func TestANewSourceNeedsAKeyFrame(t *testing.T) {
	s := newStream(t)
	p := s.frame(1, false)
	p[0].Header.SSRC++
	s.deliver(p...)
	s.want([]byte{1}, 0, 1)
}

func TestAKeyFrameIsAskedForWhenNoneHasComeForTheInterval(t *testing.T) {
	for name, c := range map[string]struct {
		answers bool
		want    int
	}{"a sender that answers": {true, 2}, "one that does not": {false, 6}} {
		s := newStream(t)
		s.sequencer.keys.interval = 4 * time.Second
		for answered := 0; s.now < 9500*ms; {
			key := c.answers && s.keysAsked > answered
			answered = s.keysAsked
			s.deliver(s.frame(1, key)...)
		}
		if s.keysAsked != c.want {
			t.Errorf("%s was asked %d times, want %d", name, s.keysAsked, c.want)
		}
	}
}

func FuzzVideo(f *testing.F) {
	f.Add([]byte{1, 0, 7, 1, 1, 3, 200, 9, 0, 1, 0, 2})
	f.Fuzz(func(t *testing.T, script []byte) {
		v, now, p := new(Sync).NewVideo(plain), time.Duration(0), Packet{Payload: make([]byte, 1200)}
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			jump, flags := int8(step[0]), step[2]
			p.Header.Sequence += uint16(jump) << (flags >> 3 & 7)
			p.Header.Timestamp += uint32(int8(step[1])) << (flags >> 6 * 8)
			p.First, p.Last, p.Key = flags&1 != 0, flags&2 != 0, flags&5 == 5
			p.Number, p.Numbered, p.References = p.Number+int64(jump), true, nil
			if jump&1 != 0 {
				p.References = []int64{p.Number - int64(step[1]&3)}
			}
			now += time.Duration(step[1]) * ms
			v.Push(now, p)
			v.Repair(now, rtt)
			v.Pop(now)
			q := v.sequencer
			if held := max(len(q.packets), len(q.repairs.gaps), len(q.independent)); held > maxPackets {
				t.Fatalf("%d packets or gaps", held)
			}
			if due, waiting := v.Next(); waiting && due > now+time.Second {
				t.Fatalf("a frame is due in %v", due-now)
			}
		}
	})
}
