// Package scene draws the test pattern: balloons over passing hills, under a clock.
//
// The shapes are plain and move by whole pixels, so an encoder can follow them
// with very few bits. Over them lies faint grain that is new in every frame. A
// coarse quantizer ignores it, and a fine one can spend megabits on it, so the
// encoder can meet almost any target.
package scene

import (
	"encoding/binary"
	"image"
	"math/rand/v2"
	"sync"
)

// The size and the rate of the pictures.
const (
	Width     = 640
	Height    = 480
	FrameRate = 30
)

const (
	grainLevels = 5
	grainSeed   = 5104
)

// artwork is everything that can be prepared ahead, so that drawing is mostly copying.
type artwork struct {
	layers []layer
	clock  clock
	grain  []byte
}

var prepared = sync.OnceValue(func() *artwork {
	random := rand.New(rand.NewPCG(grainSeed, 0))
	grain := make([]byte, 2*Width*Height)
	for i := range grain {
		grain[i] = byte(random.IntN(grainLevels))
	}
	return &artwork{layers: landscape(), clock: newClock(), grain: grain}
})

// Painter draws frames of the scene.
type Painter struct {
	*artwork
	picture *image.YCbCr
}

// NewPainter returns a Painter with a picture of its own.
func NewPainter() *Painter {
	return &Painter{prepared(), image.NewYCbCr(image.Rect(0, 0, Width, Height), image.YCbCrSubsampleRatio420)}
}

// Draw returns the given frame, in video range. The picture is valid until the next call.
func (p *Painter) Draw(frame int64) *image.YCbCr {
	for _, layer := range p.layers {
		layer.draw(p.picture, frame)
	}
	p.addGrain(frame)
	p.clock.draw(p.picture, frame)
	return p.picture
}

// addGrain adds eight pixels at a time. Nothing carries, as luma is at most 235.
func (p *Painter) addGrain(frame int64) {
	luma := p.picture.Y
	grain := p.grain[rand.NewPCG(grainSeed, uint64(frame)).Uint64()%uint64(len(luma)):]
	for ; len(luma) >= 8 && len(grain) >= 8; luma, grain = luma[8:], grain[8:] {
		binary.NativeEndian.PutUint64(luma, binary.NativeEndian.Uint64(luma)+binary.NativeEndian.Uint64(grain))
	}
}
