package vp8

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
)

// Encoder is a codec.VideoEncoder. The zero value is ready for use.
type Encoder struct {
	// Thorough is for EncodeAt what a request's is for Encode.
	Thorough bool

	library library
	control ratecontrol.Encoder
}

// Encode codes a picture near the request's aim.
func (e *Encoder) Encode(picture *image.YCbCr, request codec.VideoRequest) (codec.Frame, error) {
	e.control.Codec, e.control.Model, e.control.Library = Codec, model, &e.library
	return e.control.Encode(picture, request)
}

// Undo takes back the frame that Encode has just given, which must then not be sent.
func (e *Encoder) Undo() error { return e.control.Undo() }

// EncodeAt codes a picture with no rate control. The frame is valid until the next call.
func (e *Encoder) EncodeAt(picture *image.YCbCr, quantizer int, references References) ([]byte, error) {
	if err := codec.CheckPicture(picture); err != nil {
		return nil, err
	}
	e.library.quantizer = quantizer
	return e.library.encode(picture, quantizer, references, e.Thorough)
}

// Quantizer returns that of the last frame.
func (e *Encoder) Quantizer() int { return e.library.quantizer }

// Decoded returns the last frame that replaced the Last buffer, as a decoder will see it.
// It is valid until the next call.
func (e *Encoder) Decoded() *image.YCbCr { return e.library.Decoded() }

// Close frees the encoder's C memory.
func (e *Encoder) Close() { e.library.Close() }

// library is a ratecontrol.Library.
type library struct {
	libvpx
	// quantizer is the last frame's.
	quantizer int
}

func (l *library) Code(picture *image.YCbCr, quantizer int, request codec.VideoRequest) ([]byte, error) {
	var references References
	if !request.Key {
		if err := l.keep(); err != nil {
			return nil, err
		}
		references = References{From: slots[request.From], To: Last | slots[request.Keep]}
		if request.Layer > 0 {
			references.To = 0
		}
	}
	l.quantizer = quantizer
	return l.encode(picture, quantizer, references, request.Thorough)
}

func (l *library) TakeBack() error       { return l.restore() }
func (l *library) Size() image.Point     { return l.size }
func (l *library) Decoded() *image.YCbCr { return l.decoded() }
func (l *library) Close()                { l.close() }
