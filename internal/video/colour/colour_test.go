package colour_test

import (
	"image"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/colour"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

func TestColourBarsComeOutInBT601AndVideoRange(t *testing.T) {
	red, green, white := [3]byte{81, 90, 240}, [3]byte{145, 54, 34}, [3]byte{235, 128, 128}
	for name, c := range map[string]struct {
		space      colour.Space
		in, wanted [3]byte
	}{
		"709 red":        {colour.Space{Matrix: colour.BT709}, [3]byte{63, 102, 240}, red},
		"709 green":      {colour.Space{Matrix: colour.BT709}, [3]byte{173, 42, 26}, green},
		"2020 red":       {colour.Space{Matrix: colour.BT2020}, [3]byte{74, 97, 240}, red},
		"full white":     {colour.Space{FullRange: true}, [3]byte{255, 128, 128}, white},
		"full 709 green": {colour.Space{Matrix: colour.BT709, FullRange: true}, [3]byte{182, 30, 12}, green},
	} {
		in := picture.Reuse(nil, image.Pt(3, 3))
		in.Y[8], in.Cb[3], in.Cr[3] = c.in[0], c.in[1], c.in[2]
		out := new(colour.Converter).Convert(in, c.space)
		for i, level := range []byte{out.Y[8], out.Cb[3], out.Cr[3]} {
			want.AtMost(t, "the error in "+name, picture.Distance(level, c.wanted[i]), 1)
		}
	}
}

func TestAnUntaggedPictureIsNotCopied(t *testing.T) {
	in := picture.Reuse(nil, image.Pt(2, 2))
	want.Equal(t, "the picture", new(colour.Converter).Convert(in, colour.Space{Matrix: colour.Unspecified}), in)
}
