package codec

import (
	"fmt"
	"image"
)

// MaxPixels is the largest picture that is coded, 4096x2304. It bounds the
// memory that a peer can make a decoder take.
const MaxPixels = 4096 * 2304

// MaxSide is the longest side that every codec can describe.
const MaxSide = 1<<14 - 1

// CheckPicture makes sure that a picture can be coded, and that nothing is read outside its planes.
func CheckPicture(p *image.YCbCr) error {
	size := p.Rect.Size()
	if err := CheckSize(size); err != nil {
		return err
	}
	if p.SubsampleRatio != image.YCbCrSubsampleRatio420 {
		return fmt.Errorf("the encoders need 4:2:0 pictures, not %v", p.SubsampleRatio)
	}
	chroma := size.Add(image.Pt(1, 1)).Div(2)
	fits := func(plane []byte, stride int, size image.Point) bool {
		return stride >= size.X && len(plane) >= stride*(size.Y-1)+size.X
	}
	if !fits(p.Y, p.YStride, size) || !fits(p.Cb, p.CStride, chroma) || !fits(p.Cr, p.CStride, chroma) {
		return fmt.Errorf("the planes are too short for a picture of %dx%d", size.X, size.Y)
	}
	return nil
}

// CheckSize refuses a picture size that is not coded.
func CheckSize(size image.Point) error {
	if min(size.X, size.Y) < 1 || max(size.X, size.Y) > MaxSide || size.X*size.Y > MaxPixels {
		return fmt.Errorf("a picture of %dx%d is outside the limits of 1x1 to 4096x2304", size.X, size.Y)
	}
	return nil
}
