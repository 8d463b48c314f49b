package payload_test

import (
	"bytes"
	"encoding/base64"
	"slices"
	"testing"

	"github.com/pion/rtp/codecs"
	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/h265"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// receiveH265 returns the frame that some payloads make, and the pieces that said that it begins.
func receiveH265(in payload.Depacketizer, payloads [][]byte) (frame []byte, firsts []payload.Piece) {
	var pieces [][]byte
	for i, data := range payloads {
		piece, err := in.Depacketize(data, i == len(payloads)-1)
		if err == nil {
			pieces = append(pieces, piece.Data)
		}
		if piece.First {
			firsts = append(firsts, piece)
		}
	}
	return in.Join(pieces), firsts
}

// longH265 returns a frame whose slice is longer by some bytes, since Pion leaves filler data out.
func longH265(extra int, isKeyFrame bool) codec.Frame {
	return h265.Codec.Frame(append(h265.AppendFiller(nil, 0, isKeyFrame), bytes.Repeat([]byte{0x55}, extra)...))
}

func TestH265FramesComeBackWholeFromOurPacketsAndPions(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		size, most := rapid.IntRange(200, 9000).Draw(r, "size"), rapid.IntRange(20, 1200).Draw(r, "most")
		frame := longH265(size, rapid.Bool().Draw(r, "key"))
		ours := payload.H265.NewPacketizer(nil).Packetize(frame, 2, most)
		if longest := slices.MaxFunc(ours, func(a, b []byte) int { return len(a) - len(b) }); len(longest) > most {
			r.Fatalf("a payload has %d bytes", len(longest))
		}
		for _, payloads := range [][][]byte{ours, new(codecs.H265Payloader).Payload(uint16(most), frame.Data)} {
			joined, firsts := receiveH265(payload.H265.NewDepacketizer(nil), payloads)
			if !bytes.Equal(joined, frame.Data) {
				r.Fatal("the frame has changed")
			}
			if len(firsts) != 1 || firsts[0].Key != frame.Key {
				r.Fatalf("it begins with %v", firsts)
			}
		}
	})
}

func TestAnH265KeyFrameGetsTheParameterSetsThatCameBeforeOrInSDP(t *testing.T) {
	whole := h265.AppendFiller(nil, 0, true)
	units := slices.Collect(nal.Units(whole))
	encode := base64.StdEncoding.EncodeToString
	inSDP := payload.H265.NewDepacketizer(codec.Parameters{
		"sprop-vps": encode(units[0]), "sprop-sps": encode(units[1]), "sprop-pps": encode(units[2]),
	})
	inBand := payload.H265.NewDepacketizer(nil)
	for _, set := range units[:3] {
		piece, err := inBand.Depacketize(set, true)
		want.NoError(t, err)
		want.True(t, "a parameter set is metadata", piece.Metadata)
	}
	for where, in := range map[string]payload.Depacketizer{"in SDP": inSDP, "in packets": inBand} {
		frame, _ := receiveH265(in, units[3:])
		want.True(t, "the frame has the sets that came "+where, bytes.Equal(frame, whole))
	}
}

func FuzzH265Depacketizer(f *testing.F) {
	key := longH265(200, true).Data
	for _, most := range []uint16{16, 100} {
		payloads := new(codecs.H265Payloader).Payload(most, key)
		f.Add(payloads[0], payloads[1], payloads[2])
	}
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		frame, _ := receiveH265(payload.H265.NewDepacketizer(nil), [][]byte{a, b, c})
		want.AtMost(t, "the frame's size", len(frame), 4*(len(a)+len(b)+len(c))+3*len(nal.StartCode))
	})
}
