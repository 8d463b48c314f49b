package scene

import "image"

// sprite is a partly transparent 4:2:0 picture.
type sprite struct {
	width     int
	y, cb, cr plane
}

// plane holds only the visible pixels of each row, as runs.
type plane [][]run

// run is a stretch of pixels that are equally opaque.
type run struct {
	x      int
	alpha  byte
	pixels []byte
}

// newSprite samples shade, which gives each pixel's colour and its opacity from 0 to 1.
func newSprite(width, height int, shade func(x, y float64) (rgb, float64)) *sprite {
	s := &sprite{width, make(plane, height), make(plane, (height+1)/2), make(plane, (height+1)/2)}
	for y := range height {
		for x := range width {
			color, opacity := shade(float64(x), float64(y))
			alpha := byte(255 * clamp(opacity))
			luma, cb, cr := color.ycbcr()
			s.y.add(x, y, luma, alpha)
			if x%2 == 0 && y%2 == 0 {
				s.cb.add(x/2, y/2, cb, alpha)
				s.cr.add(x/2, y/2, cr, alpha)
			}
		}
	}
	return s
}

func (p plane) add(x, y int, pixel, alpha byte) {
	if alpha == 0 {
		return
	}
	if count := len(p[y]); count > 0 {
		if last := &p[y][count-1]; last.alpha == alpha && last.x+len(last.pixels) == x {
			last.pixels = append(last.pixels, pixel)
			return
		}
	}
	p[y] = append(p[y], run{x, alpha, []byte{pixel}})
}

// draw puts the sprite's top left corner at x, y. It may stick out at the sides.
func (s *sprite) draw(picture *image.YCbCr, x, y int) {
	s.y.draw(picture.Y, picture.YStride, x, y)
	s.cb.draw(picture.Cb, picture.CStride, x>>1, y>>1)
	s.cr.draw(picture.Cr, picture.CStride, x>>1, y>>1)
}

func (p plane) draw(canvas []byte, width, left, top int) {
	for y, runs := range p {
		row := canvas[(top+y)*width:][:width]
		for _, run := range runs {
			x := left + run.x
			from, to := max(x, 0), min(x+len(run.pixels), width)
			if from < to {
				blend(row[from:to], run.pixels[from-x:to-x], int(run.alpha))
			}
		}
	}
}

func blend(under, over []byte, alpha int) {
	if alpha == 255 {
		copy(under, over)
		return
	}
	for i, pixel := range over {
		under[i] = byte((int(pixel)*alpha + int(under[i])*(255-alpha)) / 255)
	}
}
