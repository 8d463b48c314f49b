package lattice

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// assembler makes the picture that is shown. Even at one quantizer, each lattice has coding
// errors of its own, which merge into a fine grid. So a pixel is drawn towards its
// neighbours, by no more than those errors can be.
type assembler struct {
	merger Merger
	filter picture.LowPass
}

// errorShare is the usual coding error, as a share of the quantizer's step.
const errorShare = 0.1

func (a *assembler) assemble(frame Side, lattices Pictures) *image.YCbCr {
	merged := a.merger.Merge(frame.Shape, frame.Size, lattices)
	smooth, limit := a.filter.Filter(merged, 1), int(errorShare*vp8.Step(frame.Quantizer)+0.5)
	// Beyond the limit it is detail, and is left more and more alone.
	var pulls [511]int16
	for i := range pulls {
		pull := i - 255
		allowed := max(0, min(limit, 4*limit-max(pull, -pull)))
		pulls[i] = int16(max(-allowed, min(pull, allowed)))
	}
	sharp := picture.Planes(merged)
	for p, plane := range picture.Planes(smooth) {
		for y := range plane.Size.Y {
			row := plane.Row(y)
			for x, pixel := range sharp[p].Row(y) {
				row[x] = byte(int16(pixel) + pulls[255+int(row[x])-int(pixel)])
			}
		}
	}
	return smooth
}
