package vp8

import (
	"cmp"
	"fmt"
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
	// held is what each slot holds, and previous is the frame before the last.
	held     [len(slots)]reference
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
	if picture.Rect.Size() != e.libvpx.size {
		e.quantizer, request.Key = quantizer{}, true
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
		data = append(data, make([]byte, stuffing)...) // decoders stop before it
	}
	return codec.Frame{
		Codec: Codec, Data: data, Dependencies: e.last, Size: e.libvpx.size, Quality: Quality(e.quantizer.current),
	}, nil
}

func (e *Encoder) checkSlots(request codec.VideoRequest) error {
	from, keep := request.From, request.Keep
	switch {
	case request.Key:
		return nil
	case min(from, keep) < 0 || int(max(from, keep)) >= len(slots):
		return fmt.Errorf("VP8 has slots 0 to %d, and not both %d and %d", len(slots)-1, from, keep)
	case from != codec.Previous && from == keep:
		return fmt.Errorf("a frame cannot be kept in slot %d, which it is predicted from", keep)
	case from != codec.Previous && e.held[from] == reference{}:
		return fmt.Errorf("slot %d holds no frame to predict from", from)
	}
	return nil
}

// hold notes where the frame that is about to be coded will be kept.
func (e *Encoder) hold(request codec.VideoRequest) {
	for slot := range codec.Slot(len(slots)) {
		if request.Key || slot == codec.Previous || slot == request.Keep {
			e.held[slot] = reference{e.last.Number, request.Survey}
		}
	}
}

// fit codes the picture until the quantizer is content with its size.
func (e *Encoder) fit(picture *image.YCbCr, request codec.VideoRequest) ([]byte, error) {
	var references References
	if !request.Key {
		if err := e.libvpx.keep(); err != nil {
			return nil, err
		}
		references = References{From: slots[request.From], To: Last | slots[request.Keep]}
	}
	most := cmp.Or(request.Most, math.MaxInt)
	e.quantizer.choose(picture, request.Survey, max(1, request.Aim), float64(most), request.Key)
	for {
		frame, err := e.libvpx.encode(picture, e.quantizer.current, references, request.Thorough)
		if err != nil || !e.quantizer.revise(len(frame)) {
			e.quantizer.learn(len(frame))
			return frame, err
		}
		if !request.Key {
			if err := e.libvpx.restore(); err != nil {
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
	return e.libvpx.restore()
}

// EncodeAt codes a picture with no rate control. The frame is valid until the next call.
func (e *Encoder) EncodeAt(picture *image.YCbCr, quantizer int, references References) ([]byte, error) {
	if err := codec.CheckPicture(picture); err != nil {
		return nil, err
	}
	e.quantizer.current = quantizer
	return e.libvpx.encode(picture, quantizer, references, false)
}

// Quantizer returns that of the last frame.
func (e *Encoder) Quantizer() int { return e.quantizer.current }

// Decoded returns the last frame that replaced the Last buffer, as a decoder will see it.
// It is valid until the next call.
func (e *Encoder) Decoded() *image.YCbCr { return e.libvpx.decoded() }

// Close frees the encoder's C memory.
func (e *Encoder) Close() { e.libvpx.close() }
