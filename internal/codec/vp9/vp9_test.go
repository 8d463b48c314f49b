package vp9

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
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// fields makes a frame of pairs of a width and a value, and some zeros.
func fields(pairs ...int) []byte {
	var out bitfield.Writer
	for pair := range slices.Chunk(pairs, 2) {
		out.Write(pair[0], pair[1])
	}
	return append(out.Data, make([]byte, 64)...)
}

func hugeInterFrame() []byte { return fields(8, 0x87, 8, 1, 12, 0, 3, 0, 16, 15999, 16, 15999) }

func newDecoder(t *testing.T) *decoder {
	d := new(decoder)
	t.Cleanup(d.Close)
	_, err := d.Decode(appendFiller(nil, 0, true))
	want.NoError(t, err)
	return d
}

func TestNoKindOfFrameCanBeOverTheSizeLimit(t *testing.T) {
	for name, frame := range map[string][]byte{
		"key":             fields(8, 0x83, 24, syncCode, 4, 0, 16, 15999, 16, 15999),
		"inter":           hugeInterFrame(),
		"intra-only":      fields(8, 0x84, 1, 1, 2, 0, 24, syncCode, 8, 1, 16, 15999, 16, 15999),
		"in a superframe": AppendSuperframe(nil, appendFiller(nil, 0, false), hugeInterFrame()),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := newDecoder(t).Decode(frame)
			want.Error(t, err, "16000x16000")
		})
	}
}

func TestAFrameThatHidesBehindAnotherIsNotDecoded(t *testing.T) {
	decoded, err := newDecoder(t).Decode(append(appendFiller(nil, 0, false), hugeInterFrame()...))
	want.NoError(t, err)
	want.Equal(t, "the size", decoded.Rect.Size(), image.Pt(16, 16))
}

func TestOtherProfilesAreDescribedButNotDecoded(t *testing.T) {
	for record, frame := range map[string][]byte{
		"01000000021fa00101010000": fields(8, 0x93, 24, syncCode, 1, 0, 3, spaceBT709, 1, 0, 16, 1279, 16, 719),
		"01000000011f870101060000": fields(8, 0xa3, 24, syncCode, 3, spaceBT601, 1, 1, 3, 0, 16, 1279, 16, 719),
	} {
		want.Equal(t, "its size", Codec.Frame(frame).Size, image.Pt(1280, 720))
		want.Equal(t, "its vpcC", fmt.Sprintf("%x", configuration(frame)), record)
		_, err := newDecoder(t).Decode(frame)
		want.True(t, "it is unsupported", errors.Is(err, codec.ErrUnsupported))
	}
}

func TestAPictureInFullRangeIsNarrowed(t *testing.T) {
	white, encoder := picture.Reuse(nil, image.Pt(16, 16)), newEncoder(nil)
	defer encoder.Close()
	copy(white.Y, bytes.Repeat([]byte{255}, len(white.Y)))
	frame, err := encoder.Encode(white, codec.VideoRequest{Aim: 1000})
	want.NoError(t, err)
	want.Equal(t, "the colour space that we tell", frame.Data[4]>>4, spaceSMPTE170<<1)
	frame.Data[4] |= 1 << 4
	decoded, err := newDecoder(t).Decode(frame.Data)
	want.NoError(t, err)
	want.Between(t, "white", decoded.Y[0], 233, 235)
}

func TestAKeyFrameStandsInForAReferenceThatCannotBeNamed(t *testing.T) {
	blank, encoder := picture.Reuse(nil, image.Pt(16, 16)), newEncoder(nil)
	defer encoder.Close()
	for n := range Reach + 2 {
		frame, err := encoder.Encode(blank, codec.VideoRequest{Aim: 100, From: 1})
		want.NoError(t, err)
		want.Equal(t, "whether it is a key frame", frame.Key, n == 0 || n > Reach)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(AppendSuperframe(nil, appendFiller(nil, 0, true), appendFiller(nil, 0, false)))
	f.Add(hugeInterFrame())
	f.Fuzz(func(t *testing.T, frame []byte) {
		_, isKeyFrame := KeyFrameSize(frame)
		want.Equal(t, "whether it has a configuration", configuration(frame) != nil, isKeyFrame)
		if decoded, _ := newDecoder(t).Decode(frame); decoded != nil {
			want.NoError(t, codec.CheckPicture(decoded))
		}
	})
}
