package av1

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
)

var model = &ratecontrol.Model{Steps: vp9.Steps, IntraCost: 0.1}

func newEncoder(codec.Parameters) codec.VideoEncoder {
	return &ratecontrol.Encoder{Codec: Codec, Model: model, Library: new(library)}
}

// library is a ratecontrol.Library. AV1 keeps its probabilities with each reference buffer, so a
// frame needs nothing but the one that it is predicted from, and costs no more for that.
type library struct {
	libaom  libaomEncoder
	buffers ratecontrol.Buffers
}

// frameSettings say how libaom is to code one frame.
type frameSettings struct {
	quantizer     int
	key, thorough bool
	// It is predicted from one buffer, and kept in another.
	from, to int
}

func (l *library) Code(source *image.YCbCr, quantizer int, request codec.VideoRequest) ([]byte, error) {
	if request.Key {
		if err := l.libaom.open(source.Rect.Size()); err != nil {
			return nil, err
		}
	}
	settings := frameSettings{quantizer: vp9.FirstQuantizer + quantizer, key: request.Key, thorough: request.Thorough}
	settings.from, settings.to = l.buffers.Next(request)
	return l.libaom.encode(source, settings)
}

func (l *library) TakeBack() error {
	l.buffers.TakeBack()
	return nil
}

func (*library) Stuff(unit []byte, bytes int) []byte {
	obus, _ := Split(unit)
	return appendStuffed(nil, obus, bytes)
}

func (l *library) Size() image.Point     { return l.libaom.size }
func (l *library) Decoded() *image.YCbCr { return l.libaom.decoded() }
func (l *library) Close()                { l.libaom.close() }
