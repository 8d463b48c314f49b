package codec

import (
	"image"
	"unsafe"
)

// View returns a 4:2:0 picture that lies in a C library's memory, without copying it.
func View(size image.Point, y, cb, cr *byte, yStride, cStride int) *image.YCbCr {
	chroma := size.Add(image.Pt(1, 1)).Div(2)
	return &image.YCbCr{
		Y:              unsafe.Slice(y, yStride*(size.Y-1)+size.X),
		Cb:             unsafe.Slice(cb, cStride*(chroma.Y-1)+chroma.X),
		Cr:             unsafe.Slice(cr, cStride*(chroma.Y-1)+chroma.X),
		YStride:        yStride,
		CStride:        cStride,
		SubsampleRatio: image.YCbCrSubsampleRatio420,
		Rect:           image.Rectangle{Max: size},
	}
}
