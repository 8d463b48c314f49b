package source

import (
	"bytes"
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
)

func planes(p *image.YCbCr) []byte { return slices.Concat(p.Y, p.Cb, p.Cr) }

func TestY4MColourSpacesBecome420(t *testing.T) {
	luma := []byte{0, 20, 30, 40, 50, 60, 70, 80, 255} // 3x3
	halved := []byte{1, 2, 3, 4, 5, 6, 7, 8}
	finer := []byte{10, 20, 30, 50, 60, 70, 90, 100, 110}
	grey := bytes.Repeat([]byte{128}, 8)
	from422, from444 := []byte{20, 35, 60, 70, 20, 35, 60, 70}, []byte{35, 50, 95, 110, 35, 50, 95, 110}
	narrowed := []byte{16, 33, 42, 50, 59, 68, 76, 85, 235}
	fullChroma, narrowedChroma := bytes.Repeat([]byte{0, 64, 128, 255}, 2), bytes.Repeat([]byte{16, 72, 128, 240}, 2)
	for fields, test := range map[string]struct{ chroma, want []byte }{
		"":                            {halved, slices.Concat(luma, halved)},
		"C420":                        {halved, slices.Concat(luma, halved)},
		"C420jpeg Ip A1:1 XYSCSS=420": {halved, slices.Concat(luma, halved)},
		"C420mpeg2  F0:0 Znew":        {halved, slices.Concat(luma, halved)},
		"C420paldv It\r":              {halved, slices.Concat(luma, halved)},
		"C422":                        {slices.Repeat(finer[:6], 2), slices.Concat(luma, from422)},
		"C444":                        {slices.Repeat(finer, 2), slices.Concat(luma, from444)},
		"Cmono":                       {nil, slices.Concat(luma, grey)},
		"Cmono XCOLORRANGE=FULL":      {nil, slices.Concat(narrowed, grey)},
		"C420jpeg XCOLORRANGE=FULL":   {fullChroma, slices.Concat(narrowed, narrowedChroma)},
	} {
		frame := slices.Concat(luma, test.chroma)
		clip := slices.Concat([]byte("YUV4MPEG2 W3 H3 "+fields+"\nFRAME\n"), frame, []byte("FRAME Ibpp Xnote\n"), frame)
		decoder, err := videoMedium.decode(bytes.NewReader(clip))
		check(t, err)
		for range 2 {
			picture, err := decoder.next()
			check(t, err)
			if got := planes(picture); !bytes.Equal(got, test.want) {
				t.Errorf("%q gave %v, want %v", fields, got, test.want)
			}
		}
	}
}

func TestY4MFaultsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"W16 H16":                      "header: it has no end",
		strings.Repeat("X", 9000):      "header: it has no end",
		"W16\n":                        "size is 16x0",
		"W-4 H4\n":                     "size is -4x4",
		"Wide H4\n":                    `"Wide" is not valid`,
		"W4 H4 F30:0\n":                `"F30:0" is not valid`,
		"W4 H4 F30\n":                  `"F30" is not valid`,
		"W4 H4 F2000000:1\n":           `"F2000000:1" is not valid`,
		"W8192 H4320\n":                "8192x4320 is too large",
		"W16384 H1\n":                  "too large",
		"W2000000000 H2000000000\n":    "too large",
		"W4 H4\n":                      "no whole frame",
		"W4 H4\nFRAME\nshort":          "no whole frame",
		"W1 H1\nPICTURE\nabc":          "where a Y4M frame should begin",
		"W1 H1 C420p10\nFRAME\naabbcc": `colour space "420p10"`,
	} {
		_, err := videoMedium.decode(strings.NewReader("YUV4MPEG2 " + content))
		expectError(t, err, want)
	}
}

func FuzzY4M(f *testing.F) {
	f.Add(numberedY4M("30000:1001", 2))
	f.Add([]byte("YUV4MPEG2 W3 H1 C444 XCOLORRANGE=FULL\nFRAME Ip\n123456789"))
	f.Add([]byte("YUV4MPEG2 W1 H3 C422 F1:2\nFRAME\n123456789FRA"))
	f.Fuzz(func(t *testing.T, content []byte) {
		decoder, err := videoMedium.decode(bytes.NewReader(content))
		if err != nil {
			return
		}
		if interval := decoder.rate().duration(1); interval <= 0 {
			t.Fatalf("frames last %v", interval)
		}
		pixels := 0
		for picture, err := decoder.next(); err == nil; picture, err = decoder.next() {
			if picture.Rect.Empty() || len(picture.Y) > codec.MaxPixels {
				t.Fatalf("a picture has the size %v", picture.Rect)
			}
			pixels += len(picture.Y)
			if pixels > len(content) {
				t.Fatalf("%d bytes gave %d pixels", len(content), pixels)
			}
		}
	})
}
