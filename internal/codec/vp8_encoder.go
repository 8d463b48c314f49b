package codec

import (
	"image"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// VP8Encoder is a real-time VP8 encoder of 4:2:0 pictures. A frame that it returns is valid
// until the next call. The first picture of a size is always a key frame. The zero value is ready for use.
type VP8Encoder struct {
	libvpx libvpx
	// before is the quantizer as it was until the last frame, which was a key frame if wasKey is set.
	quantizer, before quantizer
	wasKey            bool
}

// Encode codes a picture that lasts for interval at a rate.
func (e *VP8Encoder) Encode(picture *image.YCbCr, rate bitrate.Rate, interval time.Duration, keyFrame bool) ([]byte, error) {
	return e.EncodeWithin(picture, rate.Bytes(interval), math.MaxInt, keyFrame)
}

// EncodeWithin aims at a number of bytes, and codes the picture again while it
// takes more than most. A frame that is still too large could not be coarser.
func (e *VP8Encoder) EncodeWithin(picture *image.YCbCr, bytes float64, most int, keyFrame bool) ([]byte, error) {
	if err := CheckPicture(picture); err != nil {
		return nil, err
	}
	if picture.Rect.Size() != e.libvpx.size {
		e.quantizer, keyFrame = quantizer{}, true
	}
	e.before.set(&e.quantizer)
	var references References
	if e.wasKey = keyFrame; !keyFrame {
		if err := e.libvpx.keep(); err != nil {
			return nil, err
		}
		references = Chained
	}
	e.quantizer.choose(picture, max(1, bytes), float64(most), keyFrame)
	for {
		frame, err := e.libvpx.encode(picture, e.quantizer.current, references)
		if err != nil || len(frame) <= most || e.quantizer.current == Coarsest {
			e.quantizer.learn(len(frame))
			return frame, err
		}
		if !keyFrame {
			if err := e.libvpx.restore(); err != nil {
				return nil, err
			}
		}
		e.quantizer.coarsen(float64(len(frame)) / float64(max(1, most)))
	}
}

// Undo takes back the frame that EncodeWithin has just given, which must then not be sent.
func (e *VP8Encoder) Undo() error {
	if e.wasKey {
		e.Close()
		return nil
	}
	e.quantizer.set(&e.before)
	return e.libvpx.restore()
}

// EncodeAt codes a picture with no rate control.
func (e *VP8Encoder) EncodeAt(picture *image.YCbCr, quantizer int, references References) ([]byte, error) {
	if err := CheckPicture(picture); err != nil {
		return nil, err
	}
	e.quantizer.current = quantizer
	return e.libvpx.encode(picture, quantizer, references)
}

// Quantizer returns that of the last frame.
func (e *VP8Encoder) Quantizer() int { return e.quantizer.current }

// Decoded returns the last frame that replaced the Last buffer, as a decoder will see it. It is valid until the next call.
func (e *VP8Encoder) Decoded() *image.YCbCr { return e.libvpx.decoded() }

// Close frees the encoder's C memory.
func (e *VP8Encoder) Close() { e.libvpx.close() }
