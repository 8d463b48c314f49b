package dependency_test

import (
	"encoding/hex"
	"fmt"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/dependency"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func decode(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(text)
	want.NoError(t, err)
	return data
}

// summary gives a frame's layer, and how far back its references are.
func summary(frame codec.Dependencies) string {
	diffs := []int64{}
	for _, reference := range frame.References {
		diffs = append(diffs, frame.Number-reference)
	}
	return fmt.Sprint(frame.Layer, diffs)
}

func TestReferencesSurviveTheTripAcrossAWrap(t *testing.T) {
	var writer dependency.Writer
	var reader dependency.Reader
	writer.Begin(codec.Dependencies{Key: true})
	key := writer.Packet(true, false)
	want.AtMost(t, "the bytes of a key frame's", len(key), mtu.MaxMark)
	want.Equal(t, "a key frame", summary(reader.Read(key)), "0 []")
	for number := int64(2); number < 70_000 && !t.Failed(); number++ {
		sent := codec.Dependencies{Number: number, References: []int64{number - 1 - number%dependency.Reach}}
		writer.Begin(sent)
		got := reader.Read(writer.Packet(number%2 == 0, number%3 == 0))
		want.Equal(t, "the number", got.Number, number)
		want.Equal(t, "the references", summary(got), summary(sent))
	}
}

func TestAChainedFrameTakesThreeBytes(t *testing.T) {
	var writer dependency.Writer
	writer.Begin(codec.Dependencies{Number: 8, References: []int64{7}})
	want.Equal(t, "its first packet's", hex.EncodeToString(writer.Packet(true, false)), "810001")
	want.Equal(t, "its last packet's", hex.EncodeToString(writer.Packet(false, true)), "410001")
}

// threeLayers were captured from Chromium 156, which was sending VP8 as L1T3. Each is of a frame's first packet.
var threeLayers = []struct{ descriptor, frame string }{
	{"8000018002044eaaaf2860414d34538a0940409fc077c0", "0 []"},
	{"c50002", "2 [1]"},
	{"c30003", "1 [2]"},
	{"c50004", "2 [1]"},
	{"820005", "0 [4]"},
	{"c60006", "2 [3 1]"},
	{"c40007", "1 [4 2]"},
}

func TestChromiumsLayersAreRead(t *testing.T) {
	var reader dependency.Reader
	for _, c := range threeLayers {
		want.Equal(t, c.descriptor, summary(reader.Read(decode(t, c.descriptor))), c.frame)
	}
}

func TestAFrameHasOnlyItsNumberUntilAWholeStructureHasCome(t *testing.T) {
	var reader dependency.Reader
	key := decode(t, threeLayers[0].descriptor)
	reader.Read(key[:len(key)-2])
	frame := reader.Read(decode(t, threeLayers[1].descriptor))
	want.True(t, "it is numbered", frame.Numbered)
	want.Len(t, "references", frame.References, 0)
}

func TestALateKeyFrameDoesNotBringItsStructureBack(t *testing.T) {
	var reader dependency.Reader
	var writer dependency.Writer
	for range 100 {
		writer.Begin(codec.Dependencies{Key: true})
	}
	reader.Read(writer.Packet(true, true))
	reader.Read(decode(t, threeLayers[0].descriptor))
	writer.Begin(codec.Dependencies{})
	want.Equal(t, "the next frame", summary(reader.Read(writer.Packet(true, true))), "0 [1]")
}

func FuzzReader(f *testing.F) {
	for _, c := range threeLayers {
		f.Add(decode(f, threeLayers[0].descriptor), decode(f, c.descriptor))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var reader dependency.Reader
		for _, descriptor := range [][]byte{first, second} {
			frame := reader.Read(descriptor)
			want.Equal(t, "it is numbered", frame.Numbered, len(descriptor) >= 3)
			want.Between(t, "the layer", frame.Layer, 0, 63)
			for _, reference := range frame.References {
				want.Between(t, "how far back a reference is", frame.Number-reference, 1, dependency.Reach)
			}
		}
	})
}

func TestTemporalLayersSurviveTheTrip(t *testing.T) {
	for layers := 2; layers <= codec.MaxLayers; layers++ {
		writer, reader := dependency.Writer{Layers: layers}, dependency.Reader{}
		writer.Begin(codec.Dependencies{Key: true})
		key := writer.Packet(true, true)
		want.AtMost(t, "the bytes of a key frame's", len(key), mtu.MaxMark)
		reader.Read(key)
		for number, base := int64(1), int64(0); number < 9; number++ {
			sent := codec.Dependencies{Number: number, Layer: codec.LayerAt(int(number), layers), References: []int64{base}}
			writer.Begin(sent)
			want.Equal(t, "the layer and the references", summary(reader.Read(writer.Packet(true, true))), summary(sent))
			if sent.Layer == 0 {
				base = number
			}
		}
	}
}
