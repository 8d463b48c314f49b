package picture

import (
	"bytes"
	"fmt"
	"image"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func gray(width int, luma ...byte) *image.YCbCr {
	p := Reuse(nil, image.Pt(width, len(luma)/width))
	copy(p.Y, luma)
	return p
}

func TestScalingTakesTheMeanOfEachArea(t *testing.T) {
	for _, c := range []struct {
		in   *image.YCbCr
		size image.Point
		want []byte
	}{
		{gray(4, 0, 200, 40, 40, 200, 0, 80, 80), image.Pt(2, 1), []byte{100, 60}},
		{gray(4, 0, 40, 80, 120), image.Pt(3, 1), []byte{10, 60, 110}},
		{gray(2, 0, 100, 100, 200), image.Pt(4, 1), []byte{50, 75, 125, 150}},
		{gray(2, 0, 100), image.Pt(4, 1), []byte{0, 25, 75, 100}},
	} {
		if got := new(Scaler).Scale(c.in, c.size).Y; !slices.Equal(got, c.want) {
			t.Errorf("%v at %v is %v, want %v", c.in.Y, c.size, got, c.want)
		}
	}
}

func TestAFlatPictureStaysFlatAtAnySizeAndTurn(t *testing.T) {
	var scaler Scaler
	var turner Turner
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 70)
		in := Reuse(nil, image.Pt(side.Draw(t, "width"), side.Draw(t, "height")))
		for _, plane := range Planes(in) {
			copy(plane.Pixels, bytes.Repeat([]byte{255}, len(plane.Pixels)))
		}
		out := scaler.Scale(in, image.Pt(side.Draw(t, "new width"), side.Draw(t, "new height")))
		for _, plane := range Planes(turner.Turn(out, Orientation(rapid.Byte().Draw(t, "orientation")))) {
			if slices.Min(plane.Pixels) != 255 {
				t.Fatalf("got %v", plane.Pixels)
			}
		}
	})
}

func TestEveryOrientation(t *testing.T) {
	for o, want := range []string{"abcdef", "daebfc", "fedcba", "cfbead", "cbafed", "adbecf", "defabc", "fcebda"} {
		got := new(Turner).Turn(gray(3, []byte("abcdef")...), Orientation(o))
		if string(got.Y) != want {
			t.Errorf("orientation %d gives %q, want %q", o, got.Y, want)
		}
		if got.Rect.Dx() != 3-o%2 {
			t.Errorf("orientation %d gives a size of %v", o, got.Rect)
		}
	}
}

func TestARoundTripGivesThePixelsOfScalingDownAndUp(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 20)
		from := image.Pt(side.Draw(t, "width"), side.Draw(t, "height"))
		by := image.Pt(side.Draw(t, "other width"), side.Draw(t, "other height"))
		p := gray(from.X, rapid.SliceOfN(rapid.Byte(), from.X*from.Y, from.X*from.Y).Draw(t, "luma")...)
		trip := NewRoundTrip(from, by)
		for i, want := range new(Scaler).Scale(new(Scaler).Scale(p, by), from).Y {
			if got := trip.At(p, i%from.X, i/from.X); got != want {
				t.Fatalf("pixel %d is %d, want %d", i, got, want)
			}
		}
	})
}

func BenchmarkScale(b *testing.B) {
	for _, sizes := range [][2]image.Point{
		{{1920, 1080}, {1440, 810}}, {{1280, 720}, {640, 360}}, {{960, 540}, {1280, 720}},
	} {
		b.Run(fmt.Sprint(sizes[0].Y, "to", sizes[1].Y), func(b *testing.B) {
			var scaler Scaler
			for in := Reuse(nil, sizes[0]); b.Loop(); {
				scaler.Scale(in, sizes[1])
			}
		})
	}
}
