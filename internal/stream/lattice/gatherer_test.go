package lattice

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

func newGathering(group *jitter.Sync) (*jitter.Video, *Gatherer) {
	buffer := group.NewVideo(jitter.VideoConfig{ClockRate: 90000, NACK: true})
	gatherer := NewGatherer(buffer)
	buffer.Replace(gatherer)
	return buffer, gatherer
}

func TestFramesAreShownWithTheLatticesThatCameAndSoundWaitsForTheLast(t *testing.T) {
	const ms, apart = time.Millisecond, 40 * time.Millisecond
	// picture is a lattice's, in one packet of an interval.
	picture := func(interval, position int) jitter.Packet {
		frame, sequence := interval-3+position, uint16(65500+4*interval+position)
		age := time.Duration(3-position) * apart
		return jitter.Packet{
			Header:  continuity.Packet{Sequence: sequence, Timestamp: uint32(3600 * interval)},
			Payload: []byte{byte(frame)}, First: true, Last: true,
			Extra: &Side{Shape: TwoByTwo, Lattice: position, Number: uint16(65530 + frame), Age: age},
		}
	}
	var group jitter.Sync
	v, _ := newGathering(&group)
	sound := group.NewAudio(opus.Codec)
	var counts []int
	var pictureAt, soundAt time.Duration
	for now := time.Duration(0); now < 4*time.Second; now += ms {
		if interval := int(now / apart); now%apart == 0 {
			for position := max(0, 3-interval); position < 4 && (interval < 20 || interval > 22); position++ {
				v.Push(now, picture(interval, position))
			}
			header := continuity.Packet{Sequence: uint16(interval), Timestamp: uint32(1920 * interval)}
			sound.Push(now, jitter.Packet{Header: header, Payload: []byte{0x10}})
			ntp := uint64(1000<<32) + uint64(now.Seconds()*(1<<32))
			v.OnSenderReport(now, ntp, uint32(3600*interval))
			sound.OnSenderReport(now, ntp, header.Timestamp)
		}
		if nack, key := v.Repair(now, 100*ms); nack != nil || key {
			t.Fatal("it asked for a repair")
		}
		if frame, due := v.Pop(now); due {
			parts := frame.Extra.([]Part)
			own := parts[len(parts)-1].Number
			counts = append(counts, len(slices.DeleteFunc(parts, func(p Part) bool { return p.Number != own })))
			pictureAt = now - frame.Captured
		}
		if frame, due := sound.Pop(now); due {
			soundAt = now - frame.Captured
		}
	}
	if !slices.Equal(counts[:3], []int{2, 3, 4}) {
		t.Errorf("the first frames had %v lattices", counts[:3])
	}
	if !slices.Equal(counts[16:24], []int{4, 3, 2, 1, 1, 2, 3, 4}) {
		t.Errorf("those in the burst had %v", counts[16:24])
	}
	if v.Lost() != 12+3 { // the first intervals leave three numbers out
		t.Errorf("%d packets were lost", v.Lost())
	}
	if (pictureAt - 160*ms).Abs() > 2*ms {
		t.Errorf("pictures wait %v", pictureAt)
	}
	if (soundAt - pictureAt).Abs() > 2*ms {
		t.Errorf("sound waits %v, and pictures %v", soundAt, pictureAt)
	}
}

func FuzzGatherer(f *testing.F) {
	f.Add([]byte{1, 0, 7, 1, 1, 3, 200, 9, 0, 1, 0, 2})
	f.Fuzz(func(t *testing.T, script []byte) {
		v, g := newGathering(new(jitter.Sync))
		now, p := time.Duration(0), jitter.Packet{Payload: make([]byte, 1200)}
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			p.Header.Sequence += uint16(int8(step[0])) << (step[2] >> 3 & 7)
			p.Header.Timestamp += uint32(int8(step[1])) << (step[2] >> 6 * 8)
			p.Last, p.Extra = step[2]&1 != 0, nil
			if step[2]&2 != 0 {
				age := 7 * time.Millisecond * time.Duration(step[1])
				p.Extra = &Side{Shape: TwoByTwo, Number: uint16(step[0]) << (step[2] & 4), Age: age}
			}
			now += time.Duration(step[1]) * time.Millisecond / 8
			v.Push(now, p)
			v.Pop(now)
			if held := len(g.frames) + len(g.overdue); held > jitter.MaxFrames {
				t.Fatalf("%d frames", held)
			}
			if g.bytes < 0 {
				t.Fatalf("%d bytes", g.bytes)
			}
			if due, waiting := v.Next(); waiting && due > now+2*time.Second {
				t.Fatalf("a frame is due in %v", due-now)
			}
		}
	})
}
