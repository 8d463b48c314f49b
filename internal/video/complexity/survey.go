// Package complexity measures how hard pictures are to code. A picture is surveyed once, and the
// survey serves both the sharing of a rate among videos and the choice of a quantizer.
package complexity

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Survey is a sparse grid of one picture's luma. Nothing changes it once it is taken.
type Survey struct {
	size image.Point
	// luma holds the samples block by block.
	luma   []byte
	blocks []block
	// flat counts the samples that are the same as the pixels beside and below.
	flat int
}

// block is a square of the grid. Its detail is the sum of its samples' distances from the pixels beside and below.
type block struct{ samples, detail int }

const (
	// spacing is prime, so that it does not fall in step with macroblocks, text or patterns.
	spacing   = 7
	blockSide = 4 * spacing
	// least is what even a blank picture is taken to have, since it costs something.
	least = 0.3
)

// Take surveys a picture.
func Take(p *image.YCbCr) *Survey {
	size := p.Rect.Size()
	s := &Survey{
		size:   size,
		luma:   make([]byte, 0, (size.X/spacing+1)*(size.Y/spacing+1)),
		blocks: make([]block, 0, (size.X/blockSide+1)*(size.Y/blockSide+1)),
	}
	width, height := size.X-1, size.Y-1 // each sample needs its neighbours
	for top := 0; top < height; top += blockSide {
		for left := 0; left < width; left += blockSide {
			s.add(p, image.Rect(left, top, min(left+blockSide, width), min(top+blockSide, height)))
		}
	}
	return s
}

func (s *Survey) add(p *image.YCbCr, area image.Rectangle) {
	var b block
	for y := area.Min.Y; y < area.Max.Y; y += spacing {
		row, below := p.Y[y*p.YStride:], p.Y[(y+1)*p.YStride:]
		for x := area.Min.X; x < area.Max.X; x += spacing {
			s.luma = append(s.luma, row[x])
			b.samples++
			detail := picture.Distance(row[x], row[x+1]) + picture.Distance(row[x], below[x])
			b.detail, s.flat = b.detail+detail, s.flat+1-min(detail, 1)
		}
	}
	s.blocks = append(s.blocks, b)
}

// Detail returns the mean difference of a pixel from its neighbours.
func (s *Survey) Detail() float64 {
	var sum int
	for _, b := range s.blocks {
		sum += b.detail
	}
	return least + float64(sum)/float64(max(1, 2*len(s.luma)))
}

// IsScreen reports whether the picture is like text or a drawing: mostly flat, with sharp edges where it is not.
func (s *Survey) IsScreen() bool {
	const sharp = 16 // a camera's mean step between pixels that differ is a few levels
	uneven := len(s.luma) - s.flat
	return s.flat > uneven && (s.Detail()-least)*float64(len(s.luma)) > sharp*float64(uneven)
}

// IsStill reports whether the picture is all but the same as an earlier one, which may be nil.
func (s *Survey) IsStill(before *Survey) bool { return s.follows(before) && s.Change(before) < 2*least }

// Change returns the mean difference of a pixel from an earlier picture. It finds
// none from one that is nil or of another size, since nothing is predicted from that.
func (s *Survey) Change(before *Survey) float64 {
	if !s.follows(before) {
		return least
	}
	return least + float64(distance(s.luma, before.luma))/float64(max(1, len(s.luma)))
}

// Bits returns about how many bits the picture needs for a set quality, after an earlier one that may be nil.
// Each block is either coded afresh or predicted, whichever is cheaper.
func (s *Survey) Bits(before *Survey) (bits float64) {
	// These are the bits of a pixel for each level of its detail, and of its change beyond noise,
	// fitted at about 42 dB. flatDetail is what even a plain block costs to replace.
	const detailCost, changeCost, noise, flatDetail = 0.2, 0.035, 0.5, 0.25
	var from int
	for _, b := range s.blocks {
		to, samples := from+b.samples, float64(b.samples)
		cost := detailCost * (float64(b.detail)/2 + flatDetail*samples)
		if s.follows(before) {
			change := float64(distance(s.luma[from:to], before.luma[from:to]))
			cost = min(cost, changeCost*max(0, change-noise*samples))
		}
		bits += spacing * spacing * cost
		from = to
	}
	return bits
}

func (s *Survey) follows(before *Survey) bool { return before != nil && before.size == s.size }

func distance(a, b []byte) (sum int) {
	for i := range a {
		sum += picture.Distance(a[i], b[i])
	}
	return sum
}
