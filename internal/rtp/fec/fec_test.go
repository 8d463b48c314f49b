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
				Version: 2, PayloadType: 96, SSRC: 7, SequenceNumber: uint16(65500 + len(stream)), Timestamp: uint32(3000 * frame), Marker: i == count-1,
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

// unmended passes a stream with losses, and returns how many media packets stay lost.
func unmended(t *testing.T, stream []sent, lose func(int) bool) int {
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
		for _, mended := range add(p.data) {
			if !bytes.Equal(mended, lost[sequenceOf(mended)]) {
				t.Fatalf("mended %x, but lost %x", mended, lost[sequenceOf(mended)])
			}
			delete(lost, sequenceOf(mended))
		}
	}
	return len(lost)
}

func TestAnyThreeLossesAreMended(t *testing.T) {
	stream := protected(rand.New(rand.NewPCG(1, 1)), 20, 10, 5)
	const within = 36
	for a := range within {
		for b := a; b < within; b++ {
			for c := b; c < within; c++ {
				if unmended(t, stream, func(i int) bool { return i == a || i == b || i == c }) > 0 {
					t.Errorf("packets %d, %d and %d were not all mended", a, b, c)
				}
			}
		}
	}
}

func TestLittleIsLeftOfRandomLoss(t *testing.T) {
	for _, c := range []struct{ loss, left, overhead float64 }{{0.005, 0.005, 0.11}, {0.02, 0.005, 0.21}, {0.05, 0.01, 0.34}, {0.1, 0.03, 0.51}} {
		random := rand.New(rand.NewPCG(2, 2))
		stream := protected(random, 9000, 14, GroupSize(c.loss, 400*time.Millisecond))
		var parities float64
		for _, p := range stream {
			if p.parity {
				parities++
			}
		}
		media := float64(len(stream)) - parities
		left := float64(unmended(t, stream, func(int) bool { return random.Float64() < c.loss })) / media / c.loss
		if t.Logf("%.1f%% loss: %.2f%% of it left, for %.0f%% more packets", 100*c.loss, 100*left, 100*parities/media); left > c.left || parities/media > c.overhead {
			t.Fail()
		}
	}
}

func TestFECIsForLossyPathsThatAreLongOrUnknown(t *testing.T) {
	const ms = time.Millisecond
	if GroupSize(0.05, 100*ms) != 0 || GroupSize(0.001, 400*ms) != 0 || GroupSize(0.02, 400*ms) != 5 || GroupSize(0.02, 0) != 5 || GroupSize(1, 400*ms) != 2 {
		t.Error("a group size is wrong")
	}
}

// The layout is that of RFC 5109, section 7.
func TestAParityOnTheWire(t *testing.T) {
	var e Encoder
	e.Add(0, []byte{0x80, 11, 0, 8, 0, 0, 0, 3, 0, 0, 0, 2, 0xf0, 0x0f})
	e.Add(0, []byte{0x80, 0x80 | 18, 0, 9, 0, 0, 0, 5, 0, 0, 0, 2, 0xff})
	want := []byte{0, 0x80 | 25, 0, 8, 0, 0, 0, 6, 0, 3, 0, 2, 0xc0, 0, 0x0f, 0x0f}
	if got := e.Parities(0, 2); len(got) != 1 || !bytes.Equal(got[0], want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestREDGivesItsPrimaryBlock(t *testing.T) {
	for _, payload := range [][]byte{AppendRED(nil, 96, []byte("new")), []byte("\xe0\x00\x04\x03\x60oldnew")} {
		if payloadType, block, ok := CutRED(payload); !ok || payloadType != 96 || string(block) != "new" {
			t.Errorf("%x gave %d, %q, %v", payload, payloadType, block, ok)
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
			if add(data); len(d.packets) > history || len(d.parities) > maxParities {
				t.Fatalf("%d packets and %d parities", len(d.packets), len(d.parities))
			}
		}
	})
}
