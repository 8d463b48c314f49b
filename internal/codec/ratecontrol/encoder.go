// Package ratecontrol makes every video frame near the size that was asked of it, whatever the codec.
// A codec's library is told each frame's quantizer and references, and its own rate control is left out.
package ratecontrol

import (
	"cmp"
	"fmt"
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

// Library is a codec's own encoder, with no rate control.
type Library interface {
	// Code codes a picture at one of the Model's quantizers, with the request's Key, slots and effort.
	// The frame is valid until the next call.
	Code(picture *image.YCbCr, quantizer int, request codec.VideoRequest) ([]byte, error)
	// TakeBack lets the next frame do without the last, which was no key frame and will not be sent.
	TakeBack() error
	// Stuff lengthens the last frame by at least so many bytes, which decoders pass over.
	Stuff(frame []byte, bytes int) []byte
	// Size returns that of the last picture, or zero before the first and after Close.
	Size() image.Point
	// Decoded and Close are those of codec.VideoEncoder. The library can be used again after Close.
	Decoded() *image.YCbCr
	Close()
}

// Encoder makes a codec.VideoEncoder of a Library. All three fields must be set.
type Encoder struct {
	Codec *codec.Codec
	Model *Model
	Library

	// before is the quantizer as it was until the last frame, which last describes.
	quantizer, before quantizer
	last              codec.Dependencies
	// held is what each slot holds, and previous is the frame before the last.
	held     []reference
	previous reference
}

// reference is a frame that others can be predicted from. The zero value is none.
type reference struct {
	number int64
	survey *complexity.Survey
}

// Encode codes a picture near the request's aim, and again if it takes much more, or more than it may.
func (e *Encoder) Encode(picture *image.YCbCr, request codec.VideoRequest) (codec.Frame, error) {
	if err := codec.CheckPicture(picture); err != nil {
		return codec.Frame{}, err
	}
	if picture.Rect.Size() != e.Size() || e.held == nil {
		e.quantizer, e.held, request.Key = quantizer{Model: e.Model}, make([]reference, 1+e.Codec.Video.Slots), true
	}
	if err := e.checkSlots(request); err != nil {
		return codec.Frame{}, err
	}
	if request.Survey == nil {
		request.Survey = complexity.Take(picture)
	}
	e.before, e.previous = e.quantizer, e.held[codec.Previous]
	e.last = codec.Dependencies{Key: request.Key, Number: e.last.Number + 1, Numbered: true}
	if !request.Key {
		from := e.held[request.From]
		e.last.References, e.quantizer.last = []int64{from.number}, from.survey
	}
	e.hold(request)
	data, err := e.fit(picture, request)
	if err != nil {
		return codec.Frame{}, err
	}
	if stuffing := request.Least - len(data); stuffing > 0 && len(data) > 0 {
		data = e.Stuff(data, stuffing)
	}
	return codec.Frame{
		Codec: e.Codec, Data: data, Dependencies: e.last, Size: e.Size(), Quality: e.Model.Quality(e.quantizer.current),
	}, nil
}

func (e *Encoder) checkSlots(request codec.VideoRequest) error {
	from, keep := request.From, request.Keep
	switch {
	case request.Key:
		return nil
	case min(from, keep) < 0 || int(max(from, keep)) >= len(e.held):
		return fmt.Errorf("%s has slots 0 to %d, and not both %d and %d", e.Codec.Name, len(e.held)-1, from, keep)
	case from != codec.Previous && from == keep:
		return fmt.Errorf("a frame cannot be kept in slot %d, which it is predicted from", keep)
	case from != codec.Previous && e.held[from] == reference{}:
		return fmt.Errorf("slot %d holds no frame to predict from", from)
	}
	return nil
}

// hold notes where the frame that is about to be coded will be kept.
func (e *Encoder) hold(request codec.VideoRequest) {
	for slot := range codec.Slot(len(e.held)) {
		if request.Key || slot == codec.Previous || slot == request.Keep {
			e.held[slot] = reference{e.last.Number, request.Survey}
		}
	}
}

// fit codes the picture until the quantizer is content with its size.
func (e *Encoder) fit(picture *image.YCbCr, request codec.VideoRequest) ([]byte, error) {
	most := cmp.Or(request.Most, math.MaxInt)
	e.quantizer.choose(picture, request.Survey, max(1, request.Aim), float64(most), request.Key)
	for {
		frame, err := e.Code(picture, e.quantizer.current, request)
		if err != nil || !e.quantizer.revise(len(frame)) {
			e.quantizer.learn(len(frame))
			return frame, err
		}
		if !request.Key {
			if err := e.TakeBack(); err != nil {
				return nil, err
			}
		}
	}
}

// Undo takes back the frame that Encode has just given, which must then not be sent.
func (e *Encoder) Undo() error {
	for slot, held := range e.held {
		if held.number == e.last.Number {
			e.held[slot] = reference{}
		}
	}
	e.held[codec.Previous] = e.previous
	e.last.Number--
	if e.last.Key {
		e.Close()
		return nil
	}
	e.quantizer = e.before
	return e.TakeBack()
}
