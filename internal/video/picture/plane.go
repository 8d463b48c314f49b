// Package picture copies, scales, filters and turns 4:2:0 pictures.
package picture

import "image"

// Plane is one component of a picture.
type Plane struct {
	Pixels []byte
	Stride int
	Size   image.Point
}

// Row returns one line of pixels.
func (p Plane) Row(y int) []byte { return p.Pixels[y*p.Stride:][:p.Size.X] }

// Planes returns a picture's Y, Cb and Cr.
func Planes(p *image.YCbCr) [3]Plane {
	size := p.Rect.Size()
	chroma := chromaSize(size)
	return [3]Plane{{p.Y, p.YStride, size}, {p.Cb, p.CStride, chroma}, {p.Cr, p.CStride, chroma}}
}

func chromaSize(size image.Point) image.Point { return size.Add(image.Pt(1, 1)).Div(2) }

// Reuse returns p if it has a size, or else a new picture that does.
func Reuse(p *image.YCbCr, size image.Point) *image.YCbCr {
	if p != nil && p.Rect.Size() == size {
		return p
	}
	return image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
}

// Distance returns how far apart two pixels are.
func Distance(a, b byte) int { return max(int(a)-int(b), int(b)-int(a)) } // bytes would compile to branches
