package fec

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/rtp"
)

// sent is a media packet, or the payload of a parity.
type sent struct {
	data   []byte
	parity bool
}

// protected returns a stream of frames of random sizes, whose sequence numbers wrap.
func protected(random *rand.Rand, frames, maxPackets, groupSize int) (stream []sent) {
	var e Encoder
	for frame := range frames {
		now, count := time.Duration(frame)*time.Second/30, 1+random.IntN(maxPackets)
		for i := range count {
			p := rtp.Packet{Header: rtp.Header{
				Version: 2, PayloadType: 96, SSRC: 7, SequenceNumber: uint16(65500 + len(stream)),
				Timestamp: uint32(3000 * frame), Marker: i == count-1,
			}}
			for range random.IntN(40) {
				p.Payload = append(p.Payload, byte(random.Uint32()))
			}
			if i == 0 {
				_ = p.SetExtension(3, []byte{1, 2})
			}
			data, _ := p.Marshal()
			e.Add(now, data)
			stream = append(stream, sent{data, false})
		}
		for _, payload := range e.Parities(now, groupSize) {
			stream = append(stream, sent{payload, true})
		}
	}
	return stream
}

// unrepaired passes a stream with losses, and returns how many media packets stay lost.
func unrepaired(t *testing.T, stream []sent, lose func(int) bool) int {
	var d Decoder
	lost := map[uint16][]byte{}
	for i, p := range stream {
		add := d.AddMedia
		switch gone := lose(i); {
		case gone && !p.parity:
			lost[sequenceOf(p.data)] = p.data
			continue
		case gone:
			continue
		case p.parity:
			add = d.AddParity
		}
		for _, repaired := range add(p.data) {
			if !bytes.Equal(repaired, lost[sequenceOf(repaired)]) {
				t.Fatalf("repaired %x, but lost %x", repaired, lost[sequenceOf(repaired)])
			}
			delete(lost, sequenceOf(repaired))
		}
	}
	return len(lost)
}

func TestAnyThreeLossesAreRepaired(t *testing.T) {
	stream := protected(rand.New(rand.NewPCG(1, 1)), 20, 10, 5)
	const within = 36
	for a := range within {
		for b := a; b < within; b++ {
			for c := b; c < within; c++ {
				if unrepaired(t, stream, func(i int) bool { return i == a || i == b || i == c }) > 0 {
					t.Errorf("packets %d, %d and %d were not all repaired", a, b, c)
				}
			}
		}
	}
}

func TestLittleIsLeftOfRandomLoss(t *testing.T) {
	for _, c := range []struct{ loss, left, overhead float64 }{
		{0.005, 0.005, 0.11}, {0.02, 0.005, 0.21}, {0.05, 0.01, 0.34}, {0.1, 0.03, 0.51},
	} {
		random := rand.New(rand.NewPCG(2, 2))
		stream := protected(random, 9000, 14, GroupSize(c.loss, 400*time.Millisecond))
		var parities float64
		for _, p := range stream {
			if p.parity {
				parities++
			}
		}
		media := float64(len(stream)) - parities
		left := float64(unrepaired(t, stream, func(int) bool { return random.Float64() < c.loss })) / media / c.loss
		t.Logf("%.1f%% loss: %.2f%% of it left, for %.0f%% more packets", 100*c.loss, 100*left, 100*parities/media)
		if left > c.left {
			t.Error("too much is left")
		}
		if parities/media > c.overhead {
			t.Error("there are too many parities")
		}
	}
}

func TestFECIsForLossyPathsThatAreLongOrUnknown(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		loss float64
		rtt  time.Duration
		want int
	}{{0.05, 100 * ms, 0}, {0.001, 400 * ms, 0}, {0.02, 400 * ms, 5}, {0.02, 0, 5}, {1, 400 * ms, 2}} {
		if got := GroupSize(c.loss, c.rtt); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

// The layout is that of RFC 5109, section 7.
func TestAParityOnTheWire(t *testing.T) {
	var e Encoder
	e.Add(0, []byte{0x80, 11, 0, 8, 0, 0, 0, 3, 0, 0, 0, 2, 0xf0, 0x0f})
	e.Add(0, []byte{0x80, 0x80 | 18, 0, 9, 0, 0, 0, 5, 0, 0, 0, 2, 0xff})
	want := []byte{0, 0x80 | 25, 0, 8, 0, 0, 0, 6, 0, 3, 0, 2, 0xc0, 0, 0x0f, 0x0f}
	if got := e.Parities(0, 2); !bytes.Equal(bytes.Join(got, nil), want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestREDGivesItsPrimaryBlock(t *testing.T) {
	for _, payload := range [][]byte{AppendRED(nil, 96, []byte("new")), []byte("\xe0\x00\x04\x03\x60oldnew")} {
		payloadType, block, ok := CutRED(payload)
		if got := [...]any{payloadType, string(block), ok}; got != [...]any{uint8(96), "new", true} {
			t.Errorf("%x gave %v", payload, got)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	var seed []byte
	for _, p := range protected(rand.New(rand.NewPCG(3, 3)), 4, 4, 3)[1:] {
		seed = append(append(seed, byte(len(p.data))), p.data...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, script []byte) {
		var d Decoder
		for len(script) > 0 {
			data := script[1:][:min(int(script[0]), len(script)-1)]
			script = script[1+len(data):]
			if _, block, _ := CutRED(data); len(block) > len(data) {
				t.Fatal("a block is longer than its payload")
			}
			add := d.AddMedia
			if len(data) > 0 && data[0] < 0x80 {
				add = d.AddParity
			}
			add(data)
			if len(d.packets) > history {
				t.Fatalf("%d packets", len(d.packets))
			}
			if len(d.parities) > maxParities {
				t.Fatalf("%d parities", len(d.parities))
			}
		}
	})
}
