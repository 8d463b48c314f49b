package jitter

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
)

const (
	ms  = time.Millisecond
	rtt = 100 * ms
)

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
	s := &stream{T: t, Video: new(Sync).NewVideo(90000, true), sequence: 65530}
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
			Sequence: s.sequence, Timestamp: 1<<32 - 7000 + 3600*uint32(s.frames), Payload: []byte{s.frames},
			First: i == 0, Last: i == count-1, Key: key && i == 0, Picture: 120 + s.frames, Numbered: true,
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
		if s.nacked = append(s.nacked, nack...); keyFrame {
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
	if s.wait(300 * ms); !slices.Equal(s.shown, shown) || len(s.nacked) != nacks || s.keysAsked != keys {
		s.Errorf("showed %v, with NACKs for %v and %d key-frame requests; want %v, %d and %d", s.shown, s.nacked, s.keysAsked, shown, nacks, keys)
	}
}

func TestReorderingDuplicatesAndPaddingNeedNoRepair(t *testing.T) {
	s := newStream(t)
	p := s.frame(4, false)
	s.sequence++
	s.deliver(p[3], p[1], p[1], p[0], p[2], p[0], Packet{Sequence: s.sequence, Timestamp: p[0].Timestamp})
	s.deliver(s.frame(1, false)...)
	s.want([]byte{1, 2, 3}, 0, 0)
}

func TestARepairedPacketIsNotAskedForAgain(t *testing.T) {
	s := newStream(t)
	p := s.frame(3, false)
	s.deliver(p[0], p[2])
	s.deliver(s.frame(2, false)...)
	s.wait(200 * ms)
	if !slices.Equal(s.nacked, slices.Repeat([]uint16{p[1].Sequence}, 4)) || len(s.shown) != 1 {
		t.Fatalf("NACKed %v, and showed %v", s.nacked, s.shown)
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
	if s.want([]byte{1, 23, 24}, 8, 1); s.Lost() != 1 || s.Mending() {
		t.Errorf("lost %d, mending %v", s.Lost(), s.Mending())
	}
}

func TestNoNACKIsSentThatCouldNotBeAnsweredInTime(t *testing.T) {
	s := newStream(t)
	s.deliver(s.frame(3, false)[1:]...)
	s.wait(s.repairs.patience(rtt) - rtt + ms)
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
	if s.want([]byte{1, 2}, 0, 0); s.Lost() != 0 {
		t.Errorf("lost %d", s.Lost())
	}
}

func TestARepairThatRecursIsWaitedForButOneOverflowIsNot(t *testing.T) {
	var w repairWaits
	w.add(900*ms, 500*ms)
	w.add(1100*ms, 600*ms)
	if got := w.needed(2 * time.Second); got != 0 {
		t.Errorf("after one overflow it waits %v", got)
	}
	for now := 20 * time.Second; now < 24*time.Second; now += time.Second {
		w.add(now, 130*ms)
	}
	if during, after := w.needed(26*time.Second), w.needed(30*time.Second); during != 130*ms || after != 0 {
		t.Errorf("it waits %v, and then %v", during, after)
	}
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
	p[0].Timestamp += 1 << 30
	s.deliver(p...)
	s.want([]byte{1, 2}, 0, 0)
}

func FuzzVideo(f *testing.F) {
	f.Add([]byte{1, 0, 7, 1, 1, 3, 200, 9, 0, 1, 0, 2})
	f.Fuzz(func(t *testing.T, script []byte) {
		v, now, p := new(Sync).NewVideo(90000, true), time.Duration(0), Packet{Payload: make([]byte, 1200)}
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			jump, flags := int8(step[0]), step[2]
			p.Sequence += uint16(jump) << (flags >> 3 & 7)
			p.Timestamp += uint32(int8(step[1])) << (flags >> 6 * 8)
			p.First, p.Last, p.Key = flags&1 != 0, flags&2 != 0, flags&5 == 5
			now += time.Duration(step[1]) * ms / 8
			v.Push(now, p)
			v.Repair(now, rtt)
			v.Pop(now)
			if due, waiting := v.Next(); len(v.packets) > maxPackets || len(v.repairs.gaps) > maxPackets || waiting && due > now+time.Second {
				t.Fatalf("%d packets, %d gaps, and a frame due in %v", len(v.packets), len(v.repairs.gaps), due-now)
			}
		}
	})
}

func TestAJoinPictureIsTakenOnlyWhenNeededOrHintedAndItsLossIsNotWaitedFor(t *testing.T) {
	s := newStream(t)
	// The join picture's bytes are its twin's number plus 100.
	pair := func(mark fastjoin.Mark, lost bool) {
		packets := s.frame(4, true)
		packets[0].Mark, packets[2].Last, packets[3].First = fastjoin.Join|fastjoin.Twinned|mark, true, true
		for i := range 3 {
			packets[i].Payload = []byte{100 + s.frames}
		}
		if lost {
			packets = slices.Delete(packets, 1, 2)
		}
		s.deliver(packets...)
	}
	pair(fastjoin.Take, false)
	pair(0, true)
	s.frame(2, false)
	pair(0, false)
	pair(0, false)
	pair(fastjoin.Take, false)
	s.deliver(s.frame(1, true)...)
	pair(fastjoin.Take, false)
	if s.wait(100 * ms); !slices.Equal(s.shown, []byte{1, 2, 3, 105, 6, 107, 8, 9}) {
		t.Errorf("showed %v", s.shown)
	}
}
