package codec

import (
	"image"
	"runtime"
)

// Threads returns how many should share a picture, if one can code so many pixels in good time.
func Threads(size image.Point, pixelsEach int) int {
	const most = 8
	return min(1+(size.X*size.Y-1)/pixelsEach, runtime.GOMAXPROCS(0), most)
}
