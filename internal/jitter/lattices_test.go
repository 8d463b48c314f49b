package jitter

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// part is a lattice's picture of a frame, in one packet of an interval. Frames are 40 ms apart.
func part(interval, position int) Packet {
	frame := interval - 3 + position
	return Packet{
		Sequence: uint16(65500 + 4*interval + position), Timestamp: uint32(3600 * interval), Payload: []byte{byte(frame)}, First: true, Last: true, Lattice: true,
		Side: &lattice.Side{Shape: lattice.TwoByTwo, Lattice: position, Number: uint16(65530 + frame), Age: time.Duration(3-position) * 40 * ms},
	}
}

func TestFramesAreShownWithTheLatticesThatCameAndSoundWaitsForTheLast(t *testing.T) {
	var group Sync
	v, sound := group.NewVideo(90000, true), group.NewAudio()
	var counts []int
	var pictureAt, soundAt time.Duration
	for now := time.Duration(0); now < 4*time.Second; now += ms {
		if interval := int(now / (40 * ms)); now%(40*ms) == 0 {
			for position := max(0, 3-interval); position < 4 && (interval < 20 || interval > 22); position++ {
				v.Push(now, part(interval, position))
			}
			sound.Push(now, uint16(interval), uint32(1920*interval), []byte{0x10})
			ntp := uint64(1000<<32) + uint64(now.Seconds()*(1<<32))
			v.OnSenderReport(now, ntp, uint32(3600*interval))
			sound.OnSenderReport(now, ntp, uint32(1920*interval))
		}
		if nack, key := v.Repair(now, rtt); nack != nil || key {
			t.Fatal("it asked for a repair")
		}
		if frame, due := v.Pop(now); due {
			own := frame.Parts[len(frame.Parts)-1].Number
			counts = append(counts, len(slices.DeleteFunc(frame.Parts, func(p Part) bool { return p.Number != own })))
			pictureAt = now - frame.Captured
		}
		if frame, due := sound.Pop(now); due {
			soundAt = now - frame.Captured
		}
	}
	if !slices.Equal(counts[:3], []int{2, 3, 4}) || !slices.Equal(counts[16:24], []int{4, 3, 2, 1, 1, 2, 3, 4}) || v.Lost() != 12+3 { // the first intervals leave three numbers out
		t.Errorf("frames had %v lattices, and %d packets were lost", counts, v.Lost())
	}
	if (pictureAt-160*ms).Abs() > 2*ms || (soundAt-pictureAt).Abs() > 2*ms {
		t.Errorf("pictures wait %v, and sound %v", pictureAt, soundAt)
	}
}

func FuzzLattices(f *testing.F) {
	f.Add([]byte{1, 0, 7, 1, 1, 3, 200, 9, 0, 1, 0, 2})
	f.Fuzz(func(t *testing.T, script []byte) {
		v, now, p := new(Sync).NewVideo(90000, true), time.Duration(0), Packet{Payload: make([]byte, 1200), Lattice: true}
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			p.Sequence += uint16(int8(step[0])) << (step[2] >> 3 & 7)
			p.Timestamp += uint32(int8(step[1])) << (step[2] >> 6 * 8)
			if p.Last, p.Side = step[2]&1 != 0, nil; step[2]&2 != 0 {
				p.Side = &lattice.Side{Shape: lattice.TwoByTwo, Number: uint16(step[0]) << (step[2] & 4), Age: 7 * ms * time.Duration(step[1])}
			}
			now += time.Duration(step[1]) * ms / 8
			v.Push(now, p)
			v.Pop(now)
			if due, waiting := v.Next(); len(v.lattices.frames)+len(v.lattices.overdue) > maxFrames || v.lattices.bytes < 0 || waiting && due > now+2*time.Second {
				t.Fatalf("%d bytes, and a frame due in %v", v.lattices.bytes, due-now)
			}
		}
	})
}
