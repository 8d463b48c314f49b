package h264

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	// safeQP codes any picture in fewer bytes than it has.
	safeQP = 36
	// mostSteps is how many steps of the quantizer a pixel may be from its furthest neighbour, on average.
	// Noise then takes about five bits a sample.
	mostSteps = 5
)

// boundedQP returns the quantizer, or a coarser one for a picture that is mostly noise. OpenH264's buffer
// is as large as the picture, and with CABAC it writes past the end if the frame is larger.
// A survey's few samples will not do, since a peer can choose the pictures that are echoed to it.
func boundedQP(p *image.YCbCr, qp int) int {
	if qp >= safeQP {
		return qp
	}
	luma := picture.Planes(p)[0]
	var sum int
	for y := 1; y < luma.Size.Y; y += 2 {
		row, above := luma.Row(y), luma.Row(y-1)
		for x := 1; x < len(row) && x < len(above); x += 2 {
			corner, a, b, c := above[x-1], above[x], row[x-1], row[x] // a square of four
			sum += max(picture.Distance(corner, a), picture.Distance(corner, b), picture.Distance(corner, c))
		}
	}
	step := float64(4*sum) / float64(luma.Size.X*luma.Size.Y) / mostSteps
	for qp < safeQP && stepOf(qp) < step {
		qp++
	}
	return qp
}

// stepOf returns Qstep, which is 1 at QP 4 and doubles in every six.
func stepOf(qp int) float64 { return math.Exp2(float64(qp-4) / 6) }
