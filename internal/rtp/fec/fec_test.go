package fec

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pion/rtp"
)

// sent is a media packet, or the payload of a parity.
type sent struct {
	data   []byte
	parity bool
}

// protected returns a stream of frames of random sizes, whose sequence numbers wrap.
func protected(random *rand.Rand, frames, maxPackets int, code Code) (stream []sent) {
	var e Encoder
	for frame := range frames {
		count := 1 + random.IntN(maxPackets)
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
			e.Add(data)
			stream = append(stream, sent{data, false})
		}
		for _, payload := range e.Parities(code, false) {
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

// leftByABrowser returns how many runs of loss are not wholly repaired by a
// receiver that uses a parity only once it lacks a single packet, as libwebrtc does.
func leftByABrowser(stream []sent, lose func(int) bool) int {
	runOf, runs, losing := map[uint16]int{}, 0, false
	var parities []parity
	for i, p := range stream {
		gone := lose(i)
		if gone && !losing {
			runs++
		}
		losing = gone
		if gone && !p.parity {
			runOf[sequenceOf(p.data)] = runs
		} else if !gone && p.parity {
			parsed, _ := parseParity(p.data)
			parities = append(parities, parsed)
		}
	}
	for before := -1; before != len(parities); {
		before = len(parities)
		parities = slices.DeleteFunc(parities, func(p parity) bool {
			lacks := slices.DeleteFunc(slices.Collect(p.covered()), func(n uint16) bool { return runOf[n] == 0 })
			if len(lacks) == 1 {
				delete(runOf, lacks[0])
			}
			return len(lacks) <= 1
		})
	}
	return len(slices.Compact(slices.Sorted(maps.Values(runOf))))
}

func TestAnyTwoLossesAreRepaired(t *testing.T) {
	stream := protected(rand.New(rand.NewPCG(1, 1)), 20, 10, Code{Group: 5, Depth: 1})
	const within = 36
	for a := range within {
		for b := a; b < within; b++ {
			lose := func(i int) bool { return i == a || i == b }
			if unrepaired(t, stream, lose) > 0 {
				t.Errorf("packets %d and %d were not both repaired", a, b)
			}
			if leftByABrowser(stream, lose) > 0 {
				t.Errorf("a browser would not repair packets %d and %d", a, b)
			}
		}
	}
}

func TestARunAsLongAsTheCodeIsDeepIsRepaired(t *testing.T) {
	for _, code := range []Code{{1, 4}, {1, 20}, {2, 3}, {2, 7}, {3, 3}, {6, 1}} {
		stream, run := protected(rand.New(rand.NewPCG(4, 4)), 200, 1, code), code.Depth*(code.Group+1)
		for first := 50; first < 70; first++ {
			lose := func(i int) bool { return i >= first && i < first+run }
			if left := unrepaired(t, stream, lose); left > 0 {
				t.Errorf("%+v left %d of %d packets from %d", code, left, run, first)
			}
			if leftByABrowser(stream, lose) > 0 {
				t.Errorf("%+v: a browser would not repair %d packets from %d", code, run, first)
			}
		}
	}
}

func TestACodeLeavesAboutWhatItSays(t *testing.T) {
	for _, c := range []struct {
		loss Loss
		code Code
	}{
		{Loss{0.05, 1}, Code{3, 1}},
		{Loss{0.05, 1}, Code{6, 1}},
		{Loss{0.1, 1}, Code{2, 1}},
		{Loss{0.03, 3}, Code{2, 2}},
		{Loss{0.03, 6}, Code{1, 8}},
		{Loss{0.03, 6}, Code{2, 3}},
	} {
		random := rand.New(rand.NewPCG(2, 2))
		stream, losing := protected(random, 7000, 7, c.code), false
		left := leftByABrowser(stream, func(int) bool {
			chance := c.loss.Starts()
			if losing {
				chance = c.loss.Lasts(1)
			}
			losing = random.Float64() < chance
			return losing
		})
		got := float64(left) / (float64(len(stream)) * c.code.Share() * c.loss.Starts())
		_, said := c.code.Leaves(c.loss)
		t.Logf("%+v, %+v: %.1f%% of the runs are left, and the model says %.1f%%", c.loss, c.code, 100*got, 100*said)
		if got < said/4 || got > 2*said {
			t.Error("the model is too far out")
		}
	}
}

func TestAFlushLeavesNoPacketWaiting(t *testing.T) {
	var e Encoder
	e.Add(make([]byte, rtpHeaderSize))
	if got := e.Parities(Code{Group: 4, Depth: 1}, true); len(got) != 1 {
		t.Errorf("%d parities", len(got))
	}
}

// The layout is that of RFC 5109, section 7.
func TestAParityOnTheWire(t *testing.T) {
	var e Encoder
	e.Add([]byte{0x80, 11, 0, 8, 0, 0, 0, 3, 0, 0, 0, 2, 0xf0, 0x0f})
	e.Add([]byte{0x80, 0x80 | 18, 0, 9, 0, 0, 0, 5, 0, 0, 0, 2, 0xff})
	want := []byte{0, 0x80 | 25, 0, 8, 0, 0, 0, 6, 0, 3, 0, 2, 0xc0, 0, 0x0f, 0x0f}
	if got := e.Parities(Code{Group: 2, Depth: 1}, false); !bytes.Equal(bytes.Join(got, nil), want) {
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

// The layout is that of RFC 2198, section 3.
func TestRedundantBlocksOnTheWire(t *testing.T) {
	const wire = "\xef\x1e\x00\x01\xef\x0f\x00\x02\x6fabbccc"
	blocks := []Block{{111, 1920, []byte("a")}, {111, 960, []byte("bb")}}
	if got := AppendRED(nil, 111, []byte("ccc"), blocks...); string(got) != wire {
		t.Errorf("got %x, want %x", got, wire)
	}
	if _, _, got, _ := SplitRED([]byte(wire)); !reflect.DeepEqual(got, blocks) {
		t.Errorf("got %v, want %v", got, blocks)
	}
	for length := range len(wire) - len("ccc") {
		if _, _, _, ok := SplitRED([]byte(wire[:length])); ok {
			t.Errorf("its first %d bytes were taken for a payload", length)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	var seed []byte
	for _, p := range protected(rand.New(rand.NewPCG(3, 3)), 4, 4, Code{Group: 3, Depth: 1})[1:] {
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
