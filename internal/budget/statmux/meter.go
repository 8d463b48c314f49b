package statmux

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Meter is the look-ahead stage's measure of one raw video. The zero value is ready for use.
type Meter struct {
	size image.Point
	// before holds the sampled luma of the last picture.
	before []byte
}

const (
	block, spacing = 16, 4
	// A pixel takes the lesser of these bits for each level by which it differs from its
	// neighbours, or from the last picture beyond noise. They were fitted at about 42 dB.
	detailCost, changeCost, noise = 0.2, 0.035, 0.5
	// flatDetail is what even a plain block costs to replace.
	flatDetail = 0.25
)

// Look returns about how many bits a picture needs for a set quality.
func (m *Meter) Look(p *image.YCbCr) (bits float64) {
	luma := picture.Planes(p)[0]
	if m.size != luma.Size {
		m.size, m.before = luma.Size, make([]byte, (luma.Size.X/spacing)*(luma.Size.Y/spacing))
	}
	before := m.before
	for top := 0; top < luma.Size.Y; top += block {
		for left := 0; left < luma.Size.X; left += block {
			var change, detail, count int
			for y := top; y+spacing <= min(top+block, luma.Size.Y); y += spacing {
				for x := left; x+spacing <= min(left+block, luma.Size.X); x += spacing {
					// The offsets keep the samples out of step with text and patterns.
					at := (y+count%3)*luma.Stride + x + count/2%3
					pixel := luma.Pixels[at]
					change += picture.Distance(pixel, before[count])
					detail += picture.Distance(pixel, luma.Pixels[at+1]) + picture.Distance(pixel, luma.Pixels[at+luma.Stride])
					before[count] = pixel
					count++
				}
			}
			before = before[count:]
			samples := float64(count)
			bits += spacing * spacing * min(detailCost*(float64(detail)/2+flatDetail*samples), changeCost*max(0, float64(change)-noise*samples))
		}
	}
	return bits
}
