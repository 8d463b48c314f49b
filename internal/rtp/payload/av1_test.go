package payload_test

import (
	"fmt"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec/av1"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestAV1IsReadHoweverItsOBUsAreLaidOut(t *testing.T) {
	// A sequence header with the payload aa, and a key frame with 10 bb cc.
	const unit = "12000a01aa320310bbcc"
	for name, payloads := range map[string][][]byte{
		"with a count":           {{0x28, 2, 0x08, 0xaa, 0x30, 0x10, 0xbb, 0xcc}},
		"with every length":      {{0x08, 2, 0x08, 0xaa, 4, 0x30, 0x10, 0xbb, 0xcc}},
		"with no N bit":          {{0x20, 2, 0x08, 0xaa, 0x30, 0x10, 0xbb, 0xcc}},
		"an OBU in each packet":  {{0x18, 0x08, 0xaa}, {0x10, 0x30, 0x10, 0xbb, 0xcc}},
		"in fragments":           {{0x68, 2, 0x08, 0xaa, 0x30}, {0xd0, 0x10, 0xbb}, {0x90, 0xcc}},
		"with sizes, and all":    {{0x38, 2, 0x12, 0, 3, 0x0a, 1, 0xaa, 0x32, 3, 0x10, 0xbb, 0xcc}},
		"with an empty fragment": {{0x48, 2, 0x08, 0xaa, 0}, {0x90, 0x30, 0x10, 0xbb, 0xcc}},
	} {
		first, joined := readFrame(t, payload.AV1.NewDepacketizer(nil), payloads...)
		want.True(t, name+", it begins a key frame", first.First && first.Key)
		want.Equal(t, name+", the temporal unit", fmt.Sprintf("%x", joined), unit)
	}
}

func TestARepeatedAV1SequenceHeaderMakesNoKeyFrame(t *testing.T) {
	first, _ := readFrame(t, payload.AV1.NewDepacketizer(nil), []byte{0x28, 2, 0x08, 0xaa, 0x30, 0x30})
	want.Equal(t, "whether it is a key frame", first.Key, false)
}

func TestEveryAV1FragmentHasItsTemporalLayer(t *testing.T) {
	in := payload.AV1.NewDepacketizer(nil)
	want.Equal(t, "the first one's", depacketize(t, in, 0x50, 0x34, 2<<5, 0x30).Layer, 2)
	want.Equal(t, "the second one's", depacketize(t, in, 0x90, 0xbb).Layer, 2)
}

func TestOurAV1PacketsNameTheirTemporalLayer(t *testing.T) {
	frame := av1.Codec.Frame(av1.Codec.Video.AppendFiller(nil, 100, false))
	frame.Layer, frame.Layers = 1, 3
	first, _ := readFrame(t, payload.AV1.NewDepacketizer(nil), payload.AV1.NewPacketizer(nil).Packetize(frame, 2, 99)...)
	want.Equal(t, "the layer", first.Layer, 1)
}

func TestAnAV1ElementLongerThanItsPacketIsRefused(t *testing.T) {
	_, err := payload.AV1.NewDepacketizer(nil).Depacketize([]byte{0x20, 9, 0x30}, true)
	want.Error(t, err, "malformed AV1")
}

func FuzzAV1Depacketizer(f *testing.F) {
	f.Add([]byte{0x68, 2, 0x08, 0xaa, 0x34}, []byte{0x80, 2, 0x20, 0x10, 2, 0x12, 0})
	fuzzPieces(f, payload.AV1)
}
