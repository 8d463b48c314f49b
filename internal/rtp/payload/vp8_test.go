package payload_test

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

func TestVP8FramesComeBackWholeFromPayloadsWithinTheLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		out, in := payload.VP8.NewPacketizer(nil), payload.VP8.NewDepacketizer(nil)
		for number := range int64(3) {
			size, most := rapid.IntRange(100, 9000).Draw(t, "size"), rapid.IntRange(50, 1200).Draw(t, "most")
			frame := vp8.Codec.Frame(vp8.AppendFiller(nil, size, number == 0))
			payloads := out.Packetize(frame, 2, most)
			var pieces [][]byte
			for i, data := range payloads {
				if len(data) > most {
					t.Fatalf("a payload has %d bytes", len(data))
				}
				piece, err := in.Depacketize(data, i == len(payloads)-1)
				if err != nil {
					t.Fatal(err)
				}
				got := []any{piece.First, piece.Last, piece.Key, piece.Number}
				if want := []any{i == 0, i == len(payloads)-1, i == 0 && frame.Key, number}; !slices.Equal(got, want) {
					t.Fatalf("first, last, key and number are %v, want %v", got, want)
				}
				pieces = append(pieces, piece.Data)
			}
			if len(pieces) < 2 {
				t.Fatal("the frame was not split")
			}
			if !bytes.Equal(in.Join(pieces), frame.Data) {
				t.Fatal("the frame has changed")
			}
		}
	})
}

func depacketize(t *testing.T, in payload.Depacketizer, data ...byte) codec.Dependencies {
	piece, err := in.Depacketize(data, true)
	if err != nil {
		t.Fatal(err)
	}
	return piece.Dependencies
}

func TestPictureIDsOfEitherLengthCountOnAcrossAWrap(t *testing.T) {
	for name, ids := range map[string][][]byte{
		"7 bits":  {{126}, {0}, {127}, {1}},
		"15 bits": {{0xff, 0xfe}, {0x80, 0}, {0xff, 0xff}, {0x80, 1}},
	} {
		in := payload.VP8.NewDepacketizer(nil)
		var numbers []int64
		for _, id := range ids {
			numbers = append(numbers, depacketize(t, in, slices.Concat([]byte{0x90, 0x80}, id, []byte{1})...).Number)
		}
		if first := numbers[0]; !slices.Equal(numbers, []int64{first, first + 2, first + 1, first + 3}) {
			t.Errorf("%s: got %v", name, numbers)
		}
	}
}

func TestReferencesFollowFromTemporalLayers(t *testing.T) {
	// Three layers, as browsers send them. Each upper one begins with a frame that needs only the base.
	layers, syncs := []byte{0, 2, 1, 2, 0, 2, 1, 2, 0, 2}, []byte{0, 1, 1, 0, 0, 0, 0, 0, 0, 0}
	for name, c := range map[string]struct {
		lost, frame int
		want        []int64
	}{
		"a base frame":                    {-1, 4, []int64{0}},
		"one after a loss above it":       {3, 4, []int64{0}},
		"one after a lost base frame":     {4, 8, nil},
		"a sync frame":                    {1, 2, []int64{0}},
		"a top frame":                     {-1, 3, []int64{0, 1, 2}},
		"a middle frame":                  {-1, 6, []int64{2, 4}},
		"one after a frame that was lost": {5, 6, []int64{2, 4, 5}},
	} {
		in := payload.VP8.NewDepacketizer(nil)
		var got []int64
		for n := range c.frame + 1 {
			if n != c.lost {
				layer, interFrame := layers[n]<<6|syncs[n]<<5, byte(min(n, 1))
				got = depacketize(t, in, 0x90, 0xe0, byte(n), byte(n/4), layer, interFrame).References
			}
		}
		slices.Sort(got)
		if !slices.Equal(got, c.want) {
			t.Errorf("%s refers to %v, want %v", name, got, c.want)
		}
	}
}

func FuzzVP8Depacketizer(f *testing.F) {
	f.Add([]byte{0x90, 0xe0, 5, 1, 0, 0}, []byte{0x90, 0xe0, 0x80, 9, 1, 0x80, 1})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		in := payload.VP8.NewDepacketizer(nil)
		for _, data := range [][]byte{first, second} {
			piece, _ := in.Depacketize(data, false)
			if slices.ContainsFunc(piece.References, func(number int64) bool { return number >= piece.Number }) {
				t.Fatalf("frame %d refers to %v", piece.Number, piece.References)
			}
		}
	})
}
