package jitter

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// tone is a codec whose packets begin with their length in milliseconds. Those of one byte are silent.
var tone = &codec.Codec{ClockRate: 48000, Audio: &codec.Audio{
	Duration: func(packet []byte) time.Duration { return time.Duration(packet[0]%121) * ms },
	Silent:   func(packet []byte) bool { return len(packet) == 1 },
}}

var twentyMS = []byte{20, 1, 2, 3}

func sound(sequence uint16, timestamp uint32, payload []byte) Packet {
	return Packet{Header: continuity.Packet{Sequence: sequence, Timestamp: timestamp}, Payload: payload}
}

type sent struct {
	sequence, slot int
	silent         bool
}

// hear returns what is played, as "slot@time", with a mark for what is made up:
// + from the next packet's FEC, ? concealed, and _ silence.
func hear(a *Audio, arrivals map[time.Duration]sent, until time.Duration) string {
	var played []string
	for now := time.Duration(0); now < until; now += ms {
		if p, arrives := arrivals[now]; arrives {
			payload := twentyMS
			if p.silent {
				payload = payload[:1]
			}
			a.Push(now, sound(uint16(65534+p.sequence), uint32(960*p.slot), payload))
		}
		for f, due := a.Pop(now); due; f, due = a.Pop(now) {
			mark := ""
			switch {
			case f.Silence:
				mark = "_"
			case f.Gap > 0 && f.Data != nil:
				mark = "+"
			case f.Gap > 0:
				mark = "?"
			}
			played = append(played, fmt.Sprintf("%s%d@%d", mark, f.Captured/(20*ms), now/ms))
		}
	}
	return strings.Join(played, " ")
}

func TestAudioIsPlayedInOrderAndItsGapsOnTime(t *testing.T) {
	for name, c := range map[string]struct {
		arrivals map[time.Duration]sent
		want     string
		lost     int
	}{
		"reordered and repeated": {
			map[time.Duration]sent{0: {}, 40 * ms: {2, 2, false}, 45 * ms: {1, 1, false}, 46 * ms: {1, 1, false}},
			"0@40 1@60 2@80", 0,
		},
		"one lost, which comes too late": {
			map[time.Duration]sent{0: {}, 40 * ms: {2, 2, false}, 70 * ms: {1, 1, false}},
			"0@40 +1@60 2@80", 1,
		},
		"two lost":         {map[time.Duration]sent{0: {}, 60 * ms: {3, 3, false}}, "0@40 ?1@60 +2@80 3@100", 2},
		"numbers left out": {map[time.Duration]sent{0: {}, 20 * ms: {9, 1, false}}, "0@40 1@60", 0},
		"too many to hide": {map[time.Duration]sent{0: {}, 180 * ms: {9, 9, false}}, "0@40 9@220", 8},
		"DTX": {
			map[time.Duration]sent{0: {0, 0, true}, 80 * ms: {1, 4, false}}, "0@40 _1@60 _2@80 _3@100 4@120", 0,
		},
	} {
		a := new(Sync).NewAudio(tone)
		if got := hear(a, c.arrivals, time.Second); got != c.want {
			t.Errorf("%s: played %s, want %s", name, got, c.want)
		}
		if a.Lost() != c.lost {
			t.Errorf("%s: lost %d, want %d", name, a.Lost(), c.lost)
		}
	}
}

func TestPaddingIsNeitherSoundNorLoss(t *testing.T) {
	a := new(Sync).NewAudio(tone)
	a.Push(0, sound(65534, 0, twentyMS))
	a.Push(0, sound(65535, 0, nil))
	if got := hear(a, map[time.Duration]sent{20 * ms: {2, 1, false}}, time.Second); got != "0@40 1@60" {
		t.Errorf("played %s", got)
	}
	if a.Lost() != 0 {
		t.Errorf("lost %d", a.Lost())
	}
}

func TestClockDriftIsNoPlayoutDelay(t *testing.T) {
	a := new(Sync).NewAudio(tone)
	for n := range 30_000 {
		now := time.Duration(n) * 20_002 * time.Microsecond
		a.Push(now, sound(uint16(n), uint32(960*n), twentyMS))
		if f, due := a.Pop(now); due && a.Delay(now, f) > 61*ms {
			t.Fatalf("after %v the delay is %v", now, a.Delay(now, f))
		}
	}
}

func TestASilenceThatNeverEndsStops(t *testing.T) {
	got := hear(new(Sync).NewAudio(tone), map[time.Duration]sent{0: {silent: true}}, 3*time.Second)
	if !strings.HasSuffix(got, "_50@1040") {
		t.Errorf("played %s", got)
	}
}

func FuzzAudio(f *testing.F) {
	f.Add([]byte{1, 4, 23, 2, 9, 0x1b, 200, 100, 3})
	f.Fuzz(func(t *testing.T, script []byte) {
		a, now := new(Sync).NewAudio(tone), time.Duration(0)
		var sequence uint16
		var timestamp uint32
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			sequence += uint16(int8(step[0]))
			timestamp += uint32(int8(step[1])) * 240 << (step[2] >> 6 * 6)
			now += time.Duration(step[0]) * ms
			a.Push(now, sound(sequence, timestamp, []byte{step[2], 3, 3, 3}[:step[2]%5]))
			a.OnSenderReport(now, uint64(step[1])<<(step[2]%64), timestamp)
			for pops := 0; ; pops++ {
				f, due := a.Pop(now)
				if !due {
					break
				}
				if f.Gap < 0 || f.Gap > maxConcealed {
					t.Fatalf("a gap of %v", f.Gap)
				}
				if pops > 60*maxAudioPackets {
					t.Fatalf("%d frames at once", pops)
				}
			}
			if len(a.waiting) > maxAudioPackets {
				t.Fatalf("%d packets", len(a.waiting))
			}
			if due, waiting := a.Next(); waiting && due > now+time.Second {
				t.Fatalf("a frame is due in %v", due-now)
			}
		}
	})
}
