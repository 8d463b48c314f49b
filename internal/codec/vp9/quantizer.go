package vp9

import "github.com/vtpeer/vtpeer/internal/codec/ratecontrol"

// AV1 took its quantizers from VP9, and libaom its settings from libvpx, so this file serves both.

// FirstQuantizer is the finest of libvpx's that is used. Its 0 is lossless, and its 1 finer than anyone can see.
const FirstQuantizer = 2

// Steps has the step of luma AC coefficients at each quantizer from that one on.
var Steps = ratecontrol.Orthonormal([]float64{
	15, 19, 23, 27, 31, 35, 39, 43, 47, 51, 55, 59, 63, 67, 71, 75, 79, 83, 87, 91, 95, 99, 104, 112,
	120, 128, 136, 144, 152, 164, 176, 188, 200, 215, 231, 247, 265, 285, 305, 329, 353, 380, 408, 440,
	474, 510, 550, 593, 639, 689, 743, 801, 864, 933, 1007, 1087, 1173, 1267, 1369, 1479, 1628, 1828,
}, 8)

// CyclicRefresh is the mode of adaptive quantization that codes a tenth of each picture
// more finely, in turn, wherever it is still. That gains 0.2 to 0.5 dB on a webcam.
const CyclicRefresh = 3

// RefreshQuantizer returns the finest that it may use in a frame.
func RefreshQuantizer(quantizer int) int { return quantizer - quantizer*3/10 }
