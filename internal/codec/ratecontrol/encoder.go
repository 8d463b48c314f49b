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
	// A frame above layer 0 is predicted from Previous, and kept nowhere.
	// The frame is valid until the next call.
	Code(picture *image.YCbCr, quantizer int, request codec.VideoRequest) ([]byte, error)
	// TakeBack lets the next frame do without the last, which was no key frame and will not be sent.
	TakeBack() error
	// Size returns that of the last picture, or zero before the first and after Close.
	Size() image.Point
	// Decoded and Close are those of codec.VideoEncoder. The library can be used again after Close.
	Decoded() *image.YCbCr
	Close()
}

// Encoder makes a codec.VideoEncoder of a Library. Codec, Model and Library must be set.
type Encoder struct {
	Codec *codec.Codec
	Model *Model
	Library

	// Reach, unless it is zero, is how many frames back a reference can be. A key frame stands in beyond it.
	Reach int64

	// Each temporal layer has a quantizer. before is as they were until the last frame, which last describes.
	quantizers, before [codec.MaxLayers]quantizer
	last               codec.Dependencies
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
		e.quantizers[0], e.held, request.Key = quantizer{Model: e.Model}, make([]reference, 1+e.Codec.Video.Slots), true
	}
	if err := e.checkSlots(request); err != nil {
		return codec.Frame{}, err
	}
	if request.Key || e.Reach > 0 && e.last.Number-e.held[request.From].number >= e.Reach {
		request.Key, request.Layer = true, 0
	}
	if request.Survey == nil {
		request.Survey = complexity.Take(picture)
	}
	e.before, e.previous = e.quantizers, e.held[codec.Previous]
	e.last = codec.Dependencies{Key: request.Key, Number: e.last.Number + 1, Numbered: true, Layer: request.Layer}
	q := e.quantizerOf(request)
	if !request.Key {
		from := e.held[request.From]
		e.last.References, q.last = []int64{from.number}, from.survey
	}
	e.hold(request)
	data, err := e.fit(q, picture, request)
	if err != nil {
		return codec.Frame{}, err
	}
	return codec.Frame{
		Codec: e.Codec, Data: data, Dependencies: e.last, Size: e.Size(), Quality: e.Model.Quality(q.current),
	}, nil
}

func (e *Encoder) checkSlots(request codec.VideoRequest) error {
	from, keep := request.From, request.Keep
	switch {
	case request.Key:
		return nil
	case request.Layer < 0 || request.Layer >= max(1, request.Layers) || request.Layers > codec.MaxLayers:
		return fmt.Errorf("there is no temporal layer %d of %d", request.Layer, request.Layers)
	case request.Layer > 0 && (from != codec.Previous || keep != codec.Previous):
		return fmt.Errorf("a frame in temporal layer %d cannot use slots", request.Layer)
	case min(from, keep) < 0 || int(max(from, keep)) >= len(e.held):
		return fmt.Errorf("%s has slots 0 to %d, and not both %d and %d", e.Codec.Name, len(e.held)-1, from, keep)
	case from != codec.Previous && from == keep:
		return fmt.Errorf("a frame cannot be kept in slot %d, which it is predicted from", keep)
	case from != codec.Previous && e.held[from] == reference{}:
		return fmt.Errorf("slot %d holds no frame to predict from", from)
	}
	return nil
}

// quantizerOf returns that of a frame's layer. An upper one starts from what the base has learned. It is
// never finer than the base, since no later frame would gain by that.
func (e *Encoder) quantizerOf(request codec.VideoRequest) *quantizer {
	base, q := &e.quantizers[0], &e.quantizers[request.Layer]
	if request.Key {
		clear(e.quantizers[1:])
	}
	if request.Layer > 0 {
		if q.Model == nil {
			*q = *base
		}
		q.finest = base.current
	}
	return q
}

// layerShares are the sizes of each layer's frames, in usual frames, for each count of layers. The base
// gets the most, since it spans more time and all the others are predicted from it.
var layerShares = [codec.MaxLayers + 1][codec.MaxLayers]float64{2: {1.35, 0.65}, 3: {1.9, 0.8, 0.65}}

// hold notes where the frame that is about to be coded will be kept.
func (e *Encoder) hold(request codec.VideoRequest) {
	for slot := range codec.Slot(len(e.held)) {
		if request.Key || request.Layer == 0 && (slot == codec.Previous || slot == request.Keep) {
			e.held[slot] = reference{e.last.Number, request.Survey}
		}
	}
}

// fit codes the picture until the quantizer is content with its size.
func (e *Encoder) fit(q *quantizer, picture *image.YCbCr, request codec.VideoRequest) ([]byte, error) {
	aim, most := request.Aim, cmp.Or(request.Most, math.MaxInt)
	if request.Layers > 1 && !request.Key {
		aim *= layerShares[request.Layers][request.Layer]
	}
	q.choose(picture, request.Survey, max(1, aim), float64(most), request.Key)
	for {
		frame, err := e.Code(picture, q.current, request)
		if err != nil || !q.revise(len(frame)) {
			q.learn(len(frame))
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
	e.quantizers = e.before
	return e.TakeBack()
}
