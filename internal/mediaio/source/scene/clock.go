package scene

import (
	"fmt"
	"image"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomedium"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

const (
	clockTop    = 48
	clockSize   = 104
	clockGlyphs = "0123456789:."
)

// clock shows the time since the first frame.
type clock map[rune]*sprite

func newClock() clock {
	face := must(opentype.NewFace(must(opentype.Parse(gomedium.TTF)), &opentype.FaceOptions{Size: clockSize, DPI: 72}))
	glyphs := clock{}
	for _, glyph := range clockGlyphs {
		advance, _ := face.GlyphAdvance(glyph)
		// An even width keeps the next glyph on the chroma grid.
		mask := image.NewAlpha(image.Rect(0, 0, advance.Round()&^1, clockSize))
		pen := font.Drawer{Dst: mask, Src: image.Opaque, Face: face, Dot: fixed.P(0, clockSize*7/8)}
		pen.DrawString(string(glyph))
		glyphs[glyph] = newSprite(mask.Rect.Dx(), clockSize, func(x, y float64) (rgb, float64) {
			return hex(0xffffff), float64(mask.AlphaAt(int(x), int(y)).A) / 255
		})
	}
	return glyphs
}

func (c clock) draw(picture *image.YCbCr, frame int64) {
	text := clockText(frame)
	width := 0
	for _, glyph := range text {
		width += c[glyph].width
	}
	x := (Width - width) / 2 &^ 1
	for _, glyph := range text {
		c[glyph].draw(picture, x, clockTop)
		x += c[glyph].width
	}
}

// clockText stops at tenths: a digit that changed in every frame would take
// most of the bits of a slow link.
func clockText(frame int64) string {
	seconds, tenths := frame/FrameRate, frame%FrameRate*10/FrameRate
	return fmt.Sprintf("%d:%02d:%02d.%d", seconds/3600%100, seconds/60%60, seconds%60, tenths)
}

// must is for the built-in font, which cannot fail to load.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
