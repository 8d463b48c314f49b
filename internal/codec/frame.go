package codec

import (
	"image"
	"math"
)

// Frame is one encoded picture, or one packet of sound.
type Frame struct {
	Codec *Codec
	Data  []byte
	Dependencies
	// Size is the picture's, where it is known. A key frame's always is.
	Size image.Point
	// Quality is known only to the encoder.
	Quality Quality
	// Layers is how many temporal layers the stream has, or zero if its packets are to name none. The sender sets it.
	Layers int
}

// Frame describes data by its own header. It says nothing of layers or references.
func (c *Codec) Frame(data []byte) Frame {
	frame := Frame{Codec: c, Data: data}
	if c.Video != nil {
		frame.Size, frame.Key = c.Video.KeyFrameSize(data)
	} else {
		frame.Key = true
	}
	return frame
}

// Dependencies say what a decoder must have had before a frame.
type Dependencies struct {
	// Key is set if it needs nothing.
	Key bool
	// Number grows by one with each frame of the stream, if Numbered is set.
	Number   int64
	Numbered bool
	// Layer is the temporal one. No frame refers to one in a higher layer.
	Layer int
	// References are the numbers of the frames that it needs. With none, any but a key frame
	// needs the frame that was sent just before it.
	References []int64
}

// Quality says how finely a frame was quantized, on one scale for all codecs. It is the PSNR, in dB, that
// the quantizer's step would leave of a picture with detail everywhere. A real picture comes out better.
type Quality float64

// Marks on that scale.
const (
	// Sharp is where more bits are hard to see.
	Sharp Quality = 39.3
	// Transparent is where an encoder has more bits than it can use.
	Transparent Quality = 48
	// Finest is about the best that an encoder of 8-bit video offers.
	Finest Quality = 53
)

// QualityOf takes the step of an orthonormal transform of 8-bit samples, such as H.264's Qstep.
func QualityOf(step float64) Quality {
	const peak = 255
	return Quality(10 * math.Log10(peak*peak/(step*step/12)))
}
