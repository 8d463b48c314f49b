package av1

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/colour"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// obu makes one of pairs of a width and a value, and some zeros.
func obu(kind Type, pairs ...int) []byte {
	var out bitfield.Writer
	for pair := range slices.Chunk(pairs, 2) {
		out.Write(pair[0], pair[1])
	}
	return OBU{Type: kind, Payload: append(out.Data, make([]byte, 16)...)}.Append(nil)
}

// sequenceOf returns a sequence header with sizes of 16 bits, and no tools.
func sequenceOf(profile, highDepth int, size image.Point) []byte {
	return obu(SequenceHeader, 3, profile, 26, 0, 8, 0xff, 16, size.X-1, 16, size.Y-1, 14, 0, 1, highDepth)
}

func needsLibaom(t *testing.T) {
	if !available {
		t.Skip("it needs " + needs)
	}
}

func TestNoKindOfFrameCanBeOverTheSizeLimit(t *testing.T) {
	small := sequenceOf(0, 0, image.Pt(16, 16))
	for name, unit := range map[string][]byte{
		"a sequence":  sequenceOf(0, 0, image.Pt(16000, 16000)),
		"a key frame": slices.Concat(small, obu(Frame, 4, 0b0001, 2, 1, 16, 15999, 16, 15999)),
		"an inter frame": slices.Concat(small,
			obu(Frame, 5, 0b00110, 2, 1, 3, 0, 8, 1, 21, 0, 7, 0, 16, 15999, 16, 15999)),
		"a switch frame": slices.Concat(small, obu(FrameHeader, 4, 0b0111, 1, 0, 21, 0, 16, 15999, 16, 15999)),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := new(decoder).Decode(unit)
			want.Error(t, err, "16000x16000")
		})
	}
}

func TestOtherProfilesAreDescribedButNotDecoded(t *testing.T) {
	size := image.Pt(1280, 720)
	for record, header := range map[string][]byte{"81004c00": sequenceOf(0, 1, size), "81200000": sequenceOf(1, 0, size)} {
		unit := slices.Concat(header, obu(Frame, 4, 0b0001))
		want.Equal(t, "its size", Codec.Frame(unit).Size, size)
		want.Equal(t, "its av1C", fmt.Sprintf("%x", configuration(unit)), fmt.Sprintf("%s%x", record, header))
		_, err := new(decoder).Decode(unit)
		want.True(t, "it is unsupported", errors.Is(err, codec.ErrUnsupported))
	}
}

func TestAStoredKeyFrameGetsBackItsDelimiterAndItsSequenceHeader(t *testing.T) {
	unit := appendFiller(nil, 0, true)
	for _, stored := range [][]byte{store(nil, unit), fillerKeyFrame[2].Append(nil)} {
		restored, err := restore(nil, stored, configuration(unit))
		want.NoError(t, err)
		want.True(t, "it is as it was", bytes.Equal(restored, unit))
	}
}

func TestALevelLimitsThePictureUnlessItIsTheDefault(t *testing.T) {
	for line, allowed := range map[string]bool{"": true, "level-idx=5": true, "level-idx=0": false, "level-idx=4": false} {
		want.Equal(t, "1080p at "+line, limits(codec.ParseParameters(line)).Allow(image.Pt(1920, 1080)), allowed)
	}
}

func TestOurFramesTellTheirColourSpaceAndDecodeWithTheirLayersNamed(t *testing.T) {
	needsLibaom(t)
	encoder, d, source := newEncoder(nil), new(decoder), picture.Reuse(nil, image.Pt(64, 64))
	defer encoder.Close()
	defer d.Close()
	for n := range 5 {
		frame, err := encoder.Encode(source, codec.VideoRequest{Aim: 4000, Layer: codec.LayerAt(n, 3), Layers: 3})
		want.NoError(t, err)
		decoded, err := d.Decode(WithLayer(frame.Data, frame.Layer, 3))
		want.NoError(t, err)
		want.AtLeast(t, "dB", fidelity.Compare(source, decoded), 30)
	}
	want.Equal(t, "the layers of its operating point", d.sequence.points[0].layers, 0x107)
	want.Equal(t, "its colour space", d.sequence.space, colour.Space{Matrix: colour.BT601})
}

func FuzzTemporalUnit(f *testing.F) {
	f.Add(appendFiller(appendFiller(nil, 0, true), 0, false))
	f.Add(obu(SequenceHeader, 5, 0, 1, 1, 64, 1, 3, 0b111))
	f.Fuzz(func(t *testing.T, unit []byte) {
		if _, isKeyFrame := KeyFrameSize(unit); isKeyFrame {
			_, err := restore(nil, store(nil, unit), configuration(unit))
			want.NoError(t, err)
		}
		var d decoder
		defer d.Close()
		if decoded, _ := d.Decode(unit); decoded != nil {
			want.NoError(t, codec.CheckPicture(decoded))
		}
	})
}
