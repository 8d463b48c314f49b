package payload_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp/codecs"
	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/av1"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// readFrame returns the first piece of a frame's payloads, and what they all join to.
func readFrame(t interface{ Fatal(...any) }, in payload.Depacketizer, payloads ...[]byte) (payload.Piece, []byte) {
	var first payload.Piece
	var parts [][]byte
	for i, data := range payloads {
		piece, err := in.Depacketize(data, i == len(payloads)-1)
		if err != nil {
			t.Fatal(err)
		}
		if i == 0 {
			first = piece
		}
		parts = append(parts, piece.Data)
	}
	return first, in.Join(parts)
}

func TestVP9AndAV1FramesComeBackWholeFromPayloadsWithinTheLimit(t *testing.T) {
	for c, format := range map[*codec.Codec]payload.Format{vp9.Codec: payload.VP9, av1.Codec: payload.AV1} {
		rapid.Check(t, func(t *rapid.T) {
			out, in := format.NewPacketizer(nil), format.NewDepacketizer(nil)
			for number := range 3 {
				size, most := rapid.IntRange(200, 9000).Draw(t, "size"), rapid.IntRange(50, 1200).Draw(t, "most")
				frame := c.Frame(c.Video.AppendFiller(nil, size, number == 0))
				payloads := out.Packetize(frame, 2, most)
				if len(payloads) < 2 || slices.ContainsFunc(payloads, func(p []byte) bool { return len(p) > most }) {
					t.Fatalf("%s has the payloads %x", c.Name, payloads)
				}
				first, joined := readFrame(t, in, payloads...)
				if !first.First || first.Key != frame.Key {
					t.Fatalf("%s begins frame %d with %+v", c.Name, number, first)
				}
				if !bytes.Equal(joined, frame.Data) {
					t.Fatalf("%s has changed the frame", c.Name)
				}
			}
		})
	}
}

func vp9Filler(keyFrame bool) []byte { return vp9.Codec.Video.AppendFiller(nil, 100, keyFrame) }

func TestVP9NamesLayersAndReferencesAmongTheFramesThatWereSent(t *testing.T) {
	out, in := payload.VP9.NewPacketizer(nil), payload.VP9.NewDepacketizer(nil)
	for _, c := range []struct {
		sent codec.Dependencies
		read string
	}{
		{codec.Dependencies{Number: 10, Key: true}, "0 []"},
		{codec.Dependencies{Number: 12, Layer: 1, References: []int64{10}}, "1 [0]"},
		{codec.Dependencies{Number: 13, Layer: 2, References: []int64{12, 10}}, "2 [1 0]"},
		{codec.Dependencies{Number: 14, References: []int64{10}}, "0 [0]"},
		{codec.Dependencies{}, "0 [3]"},
	} {
		frame := codec.Frame{Data: vp9Filler(c.sent.Key), Dependencies: c.sent}
		piece, _ := readFrame(t, in, out.Packetize(frame, 1, 1000)...)
		want.Equal(t, "the layer and the references", fmt.Sprint(piece.Layer, piece.References), c.read)
	}
}

func TestVP9KeyFramesAreFoundInBothOfPionsModes(t *testing.T) {
	for _, flexible := range []bool{false, true} {
		out, in := codecs.VP9Payloader{FlexibleMode: flexible}, payload.VP9.NewDepacketizer(nil)
		for _, key := range []bool{true, false} {
			piece, _ := readFrame(t, in, out.Payload(60, vp9Filler(key))...)
			want.Equal(t, "whether it is a key frame", piece.Key, key)
		}
	}
}

func TestVP9ReferencesFollowFromThePictureGroup(t *testing.T) {
	// Three layers in non-flexible mode. The last picture is out of step with the pattern.
	group := []byte{0x08, 4, 0<<5 | 1<<2, 4, 2<<5 | 1<<2, 1, 1<<5 | 1<<2, 2, 2<<5 | 2<<2, 1, 2}
	in := payload.VP9.NewDepacketizer(nil)
	readFrame(t, in, slices.Concat([]byte{0xae, 20, 0, 0}, group, vp9Filler(true)))
	for i, c := range []struct {
		layer      byte
		references string
	}{{2, "[20]"}, {1, "[20]"}, {2, "[22 21]"}, {0, "[20]"}, {0, "[]"}} {
		piece, _ := readFrame(t, in, slices.Concat([]byte{0xec, byte(21 + i), c.layer << 5, 0}, vp9Filler(false)))
		want.Equal(t, "the references", fmt.Sprint(piece.References), c.references)
	}
}

func TestVP9SpatialLayersJoinAsASuperframe(t *testing.T) {
	lower, upper := vp9Filler(true), vp9Filler(false)
	_, joined := readFrame(t, payload.VP9.NewDepacketizer(nil),
		slices.Concat([]byte{0xbc, 7, 0}, lower),
		slices.Concat([]byte{0xb8, 7, 1<<1 | 1}, upper[:30]), slices.Concat([]byte{0xb4, 7, 1<<1 | 1}, upper[30:]))
	want.True(t, "it splits into them", slices.EqualFunc(vp9.Split(joined), [][]byte{lower, upper}, bytes.Equal))
}

// fuzzPieces reads two packets, and joins them.
func fuzzPieces(f *testing.F, format payload.Format) {
	f.Fuzz(func(t *testing.T, first, second []byte) {
		in := format.NewDepacketizer(nil)
		var parts [][]byte
		for _, data := range [][]byte{first, second} {
			piece, _ := in.Depacketize(data, false)
			if slices.ContainsFunc(piece.References, func(number int64) bool { return number >= piece.Number }) {
				t.Fatalf("frame %d refers to %v", piece.Number, piece.References)
			}
			parts = append(parts, piece.Data)
		}
		const indexSize = 34
		want.AtMost(t, "the joined bytes", len(in.Join(parts)), 2*(len(first)+len(second))+indexSize)
	})
}

func FuzzVP9Depacketizer(f *testing.F) {
	f.Add([]byte{0xae, 20, 0, 0, 0x08, 1, 1 << 2, 1, 0x82}, []byte{0xfc, 0x80, 21, 0x20, 3, 4, 0x86})
	fuzzPieces(f, payload.VP9)
}
