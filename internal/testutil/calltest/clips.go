package calltest

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// ClipSize is that of the test clips. It is small, so that long calls in virtual time stay quick.
var ClipSize = image.Pt(320, 240)

// Camera returns a painter of a hand-held view of the test scene. Unlike the scene's own motion, which
// is by whole pixels, it is coded better at a higher rate. A picture is valid until the next call.
func Camera() func(frame int) *image.YCbCr {
	painter := scene.NewPainter()
	var scaler picture.Scaler
	return func(frame int) *image.YCbCr {
		view := *painter.Draw(int64(3 * frame))
		shake := frame * 7 % 5
		view.Y, view.Rect.Max = view.Y[shake*view.YStride+shake:], view.Rect.Max.Sub(image.Pt(10, 10))
		return scaler.Scale(&view, ClipSize)
	}
}

// Slide returns a page of text-like marks, which differs with its number.
func Slide(number int) *image.YCbCr {
	page, random := picture.Reuse(nil, ClipSize), rand.New(rand.NewPCG(uint64(number), 1))
	copy(page.Y, bytes.Repeat([]byte{230}, len(page.Y)))
	copy(page.Cb, bytes.Repeat([]byte{128}, len(page.Cb)))
	copy(page.Cr, page.Cb)
	for y := 20; y < ClipSize.Y-20; y += 2 {
		for x := 20; x < ClipSize.X-20 && y%24 < 8; x += 2 {
			if x%48 < 38 && random.IntN(3) == 0 {
				copy(page.Y[y*page.YStride+x:], []byte{30, 30})
				copy(page.Y[(y+1)*page.YStride+x:], []byte{30, 30})
			}
		}
	}
	return page
}

// Y4M writes a clip at 30 frames a second, and returns its path.
func Y4M(t testing.TB, frames int, draw func(frame int) *image.YCbCr) string {
	t.Helper()
	clip := fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F30:1 C420\n", ClipSize.X, ClipSize.Y)
	for frame := range frames {
		p := draw(frame)
		clip = append(append(append(append(clip, "FRAME\n"...), p.Y...), p.Cb...), p.Cr...)
	}
	path := filepath.Join(t.TempDir(), "clip.y4m")
	if err := os.WriteFile(path, clip, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
