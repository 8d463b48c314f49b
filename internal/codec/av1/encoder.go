package av1

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

var model = &ratecontrol.Model{Steps: vp9.Steps, IntraCost: 0.1, SkipsRepeats: true, Tolerance: 1.7}

func newEncoder(codec.Parameters) codec.VideoEncoder {
	return &ratecontrol.Encoder{Codec: Codec, Model: model, Library: new(library)}
}

// library is a ratecontrol.Library. AV1 keeps its probabilities with each reference buffer, so a
// frame needs nothing but those that it is predicted from, and costs no more for that.
type library struct {
	libaom  libaomEncoder
	buffers ratecontrol.Buffers
	// survey is of the last picture, and screen is set if that was coded as text.
	survey *complexity.Survey
	screen bool
}

// frameSettings say how libaom is to code one frame.
type frameSettings struct {
	quantizer     int
	key, thorough bool
	// exact leaves libaom no say in the quantizer, and screen turns on its tools for text.
	exact, screen bool
	ratecontrol.Places
}

func (l *library) Code(source *image.YCbCr, quantizer int, request codec.VideoRequest) ([]byte, error) {
	if request.Key {
		if err := l.libaom.open(source.Rect.Size()); err != nil {
			return nil, err
		}
	}
	again := request.Survey == l.survey
	if !again {
		// The tools for text gain several dB where it is still, but libaom then fails to follow it when it scrolls.
		l.screen = request.Survey.IsScreen() && (request.Key || request.Survey.IsStill(l.survey))
	}
	l.survey = request.Survey
	return l.libaom.encode(source, frameSettings{
		quantizer: vp9.FirstQuantizer + quantizer, key: request.Key, thorough: request.Thorough,
		exact:  request.Key || again || quantizer == model.Coarsest(),
		screen: l.screen,
		Places: l.buffers.Next(request),
	})
}

func (l *library) TakeBack() error {
	l.buffers.TakeBack()
	return nil
}

func (l *library) Size() image.Point     { return l.libaom.size }
func (l *library) Decoded() *image.YCbCr { return l.libaom.decoded() }
func (l *library) Close()                { l.libaom.close() }
