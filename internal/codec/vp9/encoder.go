package vp9

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

var model = &ratecontrol.Model{Steps: Steps, IntraCost: 0.1, SkipsRepeats: true, Tolerance: 1.7}

// Reach is how many frames back the RTP payload format can name a reference.
const Reach = 127

func newEncoder(codec.Parameters) codec.VideoEncoder {
	return &ratecontrol.Encoder{Codec: Codec, Model: model, Library: new(library), Reach: Reach}
}

// library is a ratecontrol.Library. In real time, libvpx predicts well from only one of its buffers, and cannot undo
// a frame. So it is left to believe that each frame follows the last, in that one buffer. The picture there is
// swapped when another is needed, and each frame's header is rewritten to name the buffers that a decoder must use.
type library struct {
	libvpx  libvpxEncoder
	buffers ratecontrol.Buffers
	// pictures has what each buffer holds. libvpx has that of loaded.
	pictures [ratecontrol.BufferCount]*image.YCbCr
	loaded   int
}

// frameSettings say how libvpx is to code one frame.
type frameSettings struct {
	quantizer     int
	key, thorough bool
}

func (l *library) Code(source *image.YCbCr, quantizer int, request codec.VideoRequest) ([]byte, error) {
	if request.Key {
		if err := l.libvpx.open(source.Rect.Size()); err != nil {
			return nil, err
		}
		l.loaded = 0
	}
	places := l.buffers.Next(request)
	from, to := places.From, places.To
	if from != l.loaded {
		if err := l.libvpx.load(l.pictures[from]); err != nil {
			return nil, err
		}
	}
	frame, err := l.libvpx.encode(source, frameSettings{
		quantizer: FirstQuantizer + quantizer, key: request.Key,
		// The faster settings lose 4 dB of text.
		thorough: request.Thorough || request.Survey.IsScreen(),
	})
	if err != nil || len(frame) == 0 {
		return nil, err
	}
	l.loaded = to
	var refreshed uint8
	if request.Layer == 0 {
		l.pictures[to], refreshed = picture.Copy(l.pictures[to], l.Decoded()), 1<<to
	}
	if !request.Key {
		setBuffers(frame, from, refreshed)
	}
	return frame, nil
}

func (l *library) TakeBack() error {
	l.buffers.TakeBack()
	return nil
}

func (l *library) Size() image.Point     { return l.libvpx.size }
func (l *library) Decoded() *image.YCbCr { return l.libvpx.decoded() }
func (l *library) Close()                { l.libvpx.close() }
