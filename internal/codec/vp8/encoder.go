package vp8

import (
	"cmp"
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

// Encoder is a codec.VideoEncoder. The zero value is ready for use.
type Encoder struct {
	libvpx libvpx
	// before is the quantizer as it was until the last frame, which last describes.
	quantizer, before quantizer
	last              codec.Dependencies
}

// Encode codes a picture near the request's aim, and again while it takes more than it may.
func (e *Encoder) Encode(picture *image.YCbCr, request codec.VideoRequest) (codec.Frame, error) {
	if err := codec.CheckPicture(picture); err != nil {
		return codec.Frame{}, err
	}
	if picture.Rect.Size() != e.libvpx.size {
		e.quantizer, request.Key = quantizer{}, true
	}
	e.before = e.quantizer
	e.last = codec.Dependencies{Key: request.Key, Number: e.last.Number + 1, Numbered: true}
	if !request.Key {
		e.last.References = []int64{e.last.Number - 1}
	}
	data, err := e.fit(picture, request)
	if err != nil {
		return codec.Frame{}, err
	}
	if stuffing := request.Least - len(data); stuffing > 0 && len(data) > 0 {
		data = append(data, make([]byte, stuffing)...) // decoders stop before it
	}
	return codec.Frame{
		Codec: Codec, Data: data, Dependencies: e.last, Size: e.libvpx.size, Quality: Quality(e.quantizer.current),
	}, nil
}

// fit makes the quantizer coarser until the frame is small enough.
func (e *Encoder) fit(picture *image.YCbCr, request codec.VideoRequest) ([]byte, error) {
	var references References
	if !request.Key {
		if err := e.libvpx.keep(); err != nil {
			return nil, err
		}
		references = Chained
	}
	if request.Survey == nil {
		request.Survey = complexity.Take(picture)
	}
	most := cmp.Or(request.Most, math.MaxInt)
	e.quantizer.choose(picture, request.Survey, max(1, request.Aim), float64(most), request.Key)
	for {
		frame, err := e.libvpx.encode(picture, e.quantizer.current, references)
		if err != nil || len(frame) <= most || e.quantizer.current == Coarsest {
			e.quantizer.learn(len(frame))
			return frame, err
		}
		if !request.Key {
			if err := e.libvpx.restore(); err != nil {
				return nil, err
			}
		}
		e.quantizer.coarsen(float64(len(frame)) / float64(max(1, most)))
	}
}

// Undo takes back the frame that Encode has just given, which must then not be sent.
func (e *Encoder) Undo() error {
	e.last.Number--
	if e.last.Key {
		e.Close()
		return nil
	}
	e.quantizer = e.before
	return e.libvpx.restore()
}

// EncodeAt codes a picture with no rate control. The frame is valid until the next call.
func (e *Encoder) EncodeAt(picture *image.YCbCr, quantizer int, references References) ([]byte, error) {
	if err := codec.CheckPicture(picture); err != nil {
		return nil, err
	}
	e.quantizer.current = quantizer
	return e.libvpx.encode(picture, quantizer, references)
}

// Quantizer returns that of the last frame.
func (e *Encoder) Quantizer() int { return e.quantizer.current }

// Decoded returns the last frame that replaced the Last buffer, as a decoder will see it.
// It is valid until the next call.
func (e *Encoder) Decoded() *image.YCbCr { return e.libvpx.decoded() }

// Close frees the encoder's C memory.
func (e *Encoder) Close() { e.libvpx.close() }
