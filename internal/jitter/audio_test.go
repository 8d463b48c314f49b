package jitter

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// twentyMS is the first byte of an Opus packet of that length.
const twentyMS = 0x78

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
			payload := []byte{twentyMS, 1, 2, 3}
			if p.silent {
				payload = payload[:1]
			}
			a.Push(now, uint16(65534+p.sequence), uint32(960*p.slot), payload)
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
		"too many to hide": {map[time.Duration]sent{0: {}, 180 * ms: {9, 9, false}}, "0@40 9@220", 8},
		"DTX":              {map[time.Duration]sent{0: {0, 0, true}, 80 * ms: {1, 4, false}}, "0@40 _1@60 _2@80 _3@100 4@120", 0},
	} {
		a := new(Sync).NewAudio()
		if got := hear(a, c.arrivals, time.Second); got != c.want || a.Lost() != c.lost {
			t.Errorf("%s: played %s with %d lost, want %s with %d", name, got, a.Lost(), c.want, c.lost)
		}
	}
}

func TestPaddingIsNeitherSoundNorLoss(t *testing.T) {
	a := new(Sync).NewAudio()
	a.Push(0, 65534, 0, []byte{twentyMS, 1, 2, 3})
	a.Push(0, 65535, 0, nil)
	if got := hear(a, map[time.Duration]sent{20 * ms: {2, 1, false}}, time.Second); got != "0@40 1@60" || a.Lost() != 0 {
		t.Errorf("played %s with %d lost", got, a.Lost())
	}
}

func TestClockDriftIsNoPlayoutDelay(t *testing.T) {
	a := new(Sync).NewAudio()
	for n := range 30_000 {
		now := time.Duration(n) * 20_002 * time.Microsecond
		a.Push(now, uint16(n), uint32(960*n), []byte{twentyMS, 1, 2, 3})
		if f, due := a.Pop(now); due && a.Delay(now, f) > 61*ms {
			t.Fatalf("after %v the delay is %v", now, a.Delay(now, f))
		}
	}
}

func TestASilenceThatNeverEndsStops(t *testing.T) {
	if got := hear(new(Sync).NewAudio(), map[time.Duration]sent{0: {silent: true}}, 3*time.Second); !strings.HasSuffix(got, "_50@1040") {
		t.Errorf("played %s", got)
	}
}

func FuzzAudio(f *testing.F) {
	f.Add([]byte{1, 4, twentyMS, 2, 9, 0x1b, 200, 100, 3})
	f.Fuzz(func(t *testing.T, script []byte) {
		a, now := new(Sync).NewAudio(), time.Duration(0)
		var sequence uint16
		var timestamp uint32
		for step := range slices.Chunk(script[:len(script)/3*3], 3) {
			sequence, timestamp, now = sequence+uint16(int8(step[0])), timestamp+uint32(int8(step[1]))*240<<(step[2]>>6*6), now+time.Duration(step[0])*ms
			a.Push(now, sequence, timestamp, []byte{step[2], 3, 3, 3}[:step[2]%5])
			a.OnSenderReport(now, uint64(step[1])<<(step[2]%64), timestamp)
			for pops := 0; ; pops++ {
				if f, due := a.Pop(now); !due {
					break
				} else if f.Gap < 0 || f.Gap > maxConcealed || pops > 60*maxAudioPackets {
					t.Fatalf("a gap of %v, after %d frames at once", f.Gap, pops)
				}
			}
			if due, waiting := a.Next(); len(a.waiting) > maxAudioPackets || waiting && due > now+time.Second {
				t.Fatalf("%d packets, and a frame due in %v", len(a.waiting), due-now)
			}
		}
	})
}
