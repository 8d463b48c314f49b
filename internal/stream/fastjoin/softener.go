package fastjoin

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	// softFrames is how long the step up to full quality takes.
	softFrames = 12
	// leastSoft is the share of the blur with which it begins at least, since not all of a drift is lost detail.
	leastSoft = 0.3
)

// Softener is a post-filter for the step up after a join. The first sharp picture is made about as soft as the
// last rough one, and the rest of its detail comes in over some frames. The zero value is ready for use.
type Softener struct {
	// held is the label of the last key frame. stepping is set from one that ends rough pictures until its own.
	held     Label
	stepping bool
	// size and detail are those of the last rough picture.
	size   image.Point
	detail float64

	// share is how much of the blur the step began with, and left the frames that it still takes.
	share  float64
	left   int
	filter picture.LowPass
}

func (l Label) isRough() bool { return l.Mark&(Join|Coarse) != 0 }

// OnKeyFrame takes the label of each key frame, which may be zero.
func (s *Softener) OnKeyFrame(label Label) {
	s.stepping = s.held.isRough() && label.Mark&Coarse == 0 && label.Tuning == s.held.Tuning
	s.held, s.left = label, 0
}

// Soften returns the picture to show, which is valid until the next call.
func (s *Softener) Soften(p *image.YCbCr) *image.YCbCr {
	if s.stepping {
		s.stepping, s.share, s.left = false, s.firstShare(p), softFrames
	}
	if s.held.isRough() {
		s.size, s.detail = p.Rect.Size(), fineDetail(p)
	}
	if s.left == 0 || s.share == 0 {
		return p
	}
	s.left--
	const finest = 1.0 / 16 // the least share that the filter tells from none
	return s.filter.Filter(p, max(finest, s.share*float64(s.left+1)/softFrames))
}

// firstShare returns that of the blur which takes from a picture as much detail as the last rough one lacked.
func (s *Softener) firstShare(p *image.YCbCr) float64 {
	if p.Rect.Dx() > s.size.X {
		return 1
	}
	share := math.Sqrt(max(0, 1-s.detail/fineDetail(p)))
	if s.held.isRough() {
		return share // one join picture need be no better than another
	}
	return max(share, leastSoft)
}

// fineDetail returns the energy that the low-pass filter would take out of luma, on a sparse grid. It is never zero.
func fineDetail(p *image.YCbCr) float64 {
	const spacing = 5 // prime, so that it does not fall in step with blocks
	luma, energy := picture.Planes(p)[0], 1.0
	for y := 1; y+1 < luma.Size.Y; y += spacing {
		above, row, below := luma.Row(y-1), luma.Row(y), luma.Row(y+1)
		column := func(x int) int { return int(above[x]) + 2*int(row[x]) + int(below[x]) }
		for x := 1; x+1 < luma.Size.X; x += spacing {
			removed := 16*int(row[x]) - column(x-1) - 2*column(x) - column(x+1)
			energy += float64(removed * removed)
		}
	}
	return energy
}
