package h264

import (
	"errors"
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// The quantizers. finestQP has the step of VP8's finest.
const finestQP, coarsestQP = 10, 51

// A frame may take so many times its aim. Beyond that, a second try from the anchor blurs a few frames,
// and spares a browser's buffer. A key frame in its place blurs them far more.
const anchoredTolerance, plainTolerance = 1.8, 4

func steps() (steps []float64) {
	for qp := finestQP; qp <= coarsestQP; qp++ {
		steps = append(steps, stepOf(qp))
	}
	return steps
}

// encoder asks of OpenH264 only what it can do: it keeps its own count of layers, and cannot always go back.
type encoder struct {
	control ratecontrol.Encoder
	stream  stream
	padded  *image.YCbCr
	// size is that of the last picture, before any padding.
	size image.Point
}

func newEncoder(peer codec.Parameters) codec.VideoEncoder {
	e := new(encoder)
	e.stream.terms, _ = termsOf(peer)
	if peer == nil {
		e.stream.terms.mode = nonInterleaved
	}
	model := &ratecontrol.Model{Steps: steps(), IntraCost: 0.13, CostlyRetries: true}
	e.control = ratecontrol.Encoder{Codec: Codec, Model: model, Library: &e.stream}
	return e
}

func (e *encoder) Encode(p *image.YCbCr, request codec.VideoRequest) (codec.Frame, error) {
	if err := codec.CheckPicture(p); err != nil {
		return codec.Frame{}, err
	}
	e.size = p.Rect.Size()
	if size := codableSize(e.size); size != e.size {
		e.padded = picture.Pad(e.padded, p, size)
		p, request.Survey = e.padded, nil
	}
	request.Aim = min(request.Aim, mostPerPixel*float64(p.Rect.Dx()*p.Rect.Dy())+leastAimed)
	e.control.Model.Tolerance = plainTolerance
	if e.stream.settings.longTerm {
		e.control.Model.Tolerance = anchoredTolerance
	}
	frame, err := e.control.Encode(p, e.stream.feasible(request))
	if errors.Is(err, errInfeasible) { // a second try took what only another kind of frame can
		_ = e.control.Undo() // which cannot fail here
		frame, err = e.control.Encode(p, e.stream.feasible(request))
	}
	if frame.Layer > 1 && e.stream.position == 0 {
		frame.References = []int64{frame.Number - 1} // the frame in layer 1
	}
	return frame, err
}

// No level lets a frame take over half of its picture's bytes. A tiny picture gets leastAimed more, for headers.
const mostPerPixel, leastAimed = 0.75, 100

// codableSize has even sides, as H.264 in 4:2:0 must, and is no less than a macroblock, as OpenH264 must.
func codableSize(size image.Point) image.Point {
	return image.Pt(max(codec.Macroblock, size.X+size.X%2), max(codec.Macroblock, size.Y+size.Y%2))
}

func (e *encoder) Undo() error { return e.control.Undo() }
func (e *encoder) Close()      { e.stream.Close() }

func (e *encoder) Decoded() *image.YCbCr {
	unpadded := *e.stream.Decoded()
	unpadded.Rect.Max = e.size
	return &unpadded
}

// settings are those that only a key frame can change.
type settings struct {
	size    image.Point
	profile int
	layers  int
	threads int
	// longTerm turns on long-term references, and smallSlices makes each slice fit in a packet.
	longTerm, smallSlices bool
}

// threadPixels is the most that one thread codes. Each has a slice of its own, which costs bytes.
const threadPixels = 1280 * 800

func settingsFor(t terms, size image.Point, request codec.VideoRequest) settings {
	const maxThreads = 4 // OpenH264's
	s := settings{
		size: size, profile: max(t.encoderProfile(), baselineProfile), layers: max(1, request.Layers), threads: 1,
		// A stream that never goes back is kept plain, for servers that look into it and for simple decoders.
		longTerm:    !request.Chained || request.Most > 0 && request.Most < math.MaxInt,
		smallSlices: t.mode == singleUnit,
	}
	if !s.smallSlices {
		s.threads = min(codec.Threads(size, threadPixels), maxThreads)
	}
	return s
}
