package h264

import (
	"errors"
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

var errInfeasible = errors.New("OpenH264 cannot code such a frame now")

// stream is a ratecontrol.Library. It keeps track of what OpenH264 will do with the next picture.
type stream struct {
	terms    terms
	library  libraryEncoder
	settings settings
	// sequence and idrID are those of the last key frame.
	sequence *sequence
	idrID    int
	anchors  anchors
	// position is that of the next frame in the cycle of layers, and layer is the last frame's.
	position, layer int
	// needsBase is set once a frame of an upper layer was taken back, which the next ones could need.
	needsBase bool

	// OpenH264 does not show what it has coded, so mirror decodes it. unseen is a frame that it has yet to get.
	mirror  decoder
	unseen  []byte
	decoded *image.YCbCr
}

// feasible returns the nearest request that can be met.
func (s *stream) feasible(request codec.VideoRequest) codec.VideoRequest {
	request.Key = request.Key || s.sequence == nil || max(1, request.Layers) != s.settings.layers ||
		!s.settings.longTerm && (s.anchors.lost || request.From != codec.Previous)
	if request.Key || s.needsBase || s.anchors.lost || request.Layer != codec.LayerAt(s.position, s.settings.layers) {
		request.Layer = 0
	}
	return request
}

func (s *stream) Code(p *image.YCbCr, quantizer int, request codec.VideoRequest) (frame []byte, err error) {
	if !request.Key {
		s.Decoded() // the mirror needs the frame before
	}
	switch {
	case request.Key:
		frame, err = s.codeKey(p, finestQP+quantizer, request)
	case s.feasible(request) != request:
		return nil, errInfeasible
	default:
		frame, err = s.codePredicted(p, finestQP+quantizer, request)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	s.unseen = frame
	return frame, nil
}

func (s *stream) codeKey(p *image.YCbCr, qp int, request codec.VideoRequest) ([]byte, error) {
	if wanted := settingsFor(s.terms, p.Rect.Size(), request); wanted != s.settings {
		if err := s.library.open(wanted); err != nil {
			return nil, err
		}
		s.settings = wanted
	}
	s.library.forceKeyFrame()
	s.position, s.anchors, s.needsBase = 0, anchors{}, false
	frame, err := s.code(p, qp)
	if err != nil {
		return nil, err
	}
	o := outlineOf(frame)
	if s.sequence, err = parseSequence(o.sps); err != nil {
		return nil, err
	}
	s.idrID = s.sequence.parseSlice(o.slice).idrID
	return frame, nil
}

func (s *stream) codePredicted(p *image.YCbCr, qp int, request codec.VideoRequest) ([]byte, error) {
	if request.Layer > 0 {
		return s.code(p, qp)
	}
	// The only way to layer 0 is through the rest of the cycle. No later frame needs those.
	for s.position > 0 {
		if _, err := s.code(p, coarsestQP); err != nil {
			return nil, err
		}
	}
	o := s.anchors.plan(request)
	if s.settings.longTerm {
		s.library.order(o, s.idrID)
	}
	frame, err := s.code(p, qp)
	if err != nil {
		return nil, err
	}
	s.anchors.onFrame(request, o, s.sequence.parseSlice(outlineOf(frame).slice).frameNum)
	s.needsBase = false
	return frame, nil
}

// code makes the next frame of the cycle.
func (s *stream) code(p *image.YCbCr, qp int) ([]byte, error) {
	qp = boundedQP(p, qp)
	top := s.settings.layers - 1
	s.layer, s.position = codec.LayerAt(s.position, s.settings.layers), (s.position+1)%(1<<top)
	// OpenH264 takes this much off the lower layers' quantizers, which the rate control has seen to already.
	qp += top - s.layer
	if top > 0 && s.layer == 0 {
		qp += 2
	}
	return s.library.encode(p, qp)
}

func (s *stream) TakeBack() error {
	s.unseen = nil
	if s.layer > 0 {
		s.needsBase = true
	} else {
		s.anchors.lost = true
	}
	return nil
}

func (s *stream) Size() image.Point { return s.settings.size }

// Decoded does its work only now, so that the frame can be sent first.
func (s *stream) Decoded() *image.YCbCr {
	if s.unseen == nil {
		return s.decoded
	}
	decoded, err := s.mirror.Decode(s.unseen)
	if err != nil { // the peer will fare no better, so a key frame comes next
		decoded, s.sequence = picture.Reuse(nil, s.settings.size), nil
	}
	s.decoded, s.unseen = decoded, nil
	return decoded
}

func (s *stream) Close() {
	s.library.close()
	s.mirror.Close()
	*s = stream{terms: s.terms}
}
