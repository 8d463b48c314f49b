package h264

import (
	"fmt"
	"image"

	syntax "github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// The types of NAL unit, from table 7-1 of H.264. Those between the two kinds of slice are partitions of one.
const (
	sliceUnit, idrUnit = 1, 5
	spsUnit, ppsUnit   = 7, 8
	fillerUnit         = 12
)

func typeOf(unit []byte) byte { return unit[0] & 0x1f }

func isSlice(unit []byte) bool { return typeOf(unit) >= sliceUnit && typeOf(unit) <= idrUnit }

// outline is the first unit of each kind in a frame, up to its first slice. Any may be nil.
type outline struct{ sps, pps, slice []byte }

func outlineOf(frame []byte) (o outline) {
	for unit := range nal.Units(frame) {
		switch {
		case typeOf(unit) == spsUnit && o.sps == nil:
			o.sps = unit
		case typeOf(unit) == ppsUnit && o.pps == nil:
			o.pps = unit
		case isSlice(unit):
			o.slice = unit
			return o
		}
	}
	return o
}

func (o outline) isIDR() bool { return o.slice != nil && typeOf(o.slice) == idrUnit }

// sequence is a sequence parameter set.
type sequence struct {
	syntax.SPS
	// coded is the size in whole macroblocks, and shown is what cropping leaves of it.
	coded, shown image.Point
}

func parseSequence(unit []byte) (*sequence, error) {
	s := new(sequence)
	if err := s.Unmarshal(unit); err != nil {
		return nil, fmt.Errorf("H.264 sequence parameter set: %w", err)
	}
	// A side is cut off just beyond any limit, so that no product overflows.
	side := func(macroblocks uint32) int { return codec.Macroblock * int(min(macroblocks, codec.MaxSide)+1) }
	s.coded = image.Pt(side(s.PicWidthInMbsMinus1), side(s.PicHeightInMapUnitsMinus1))
	if !s.FrameMbsOnlyFlag {
		s.coded.Y *= 2
	}
	s.shown = image.Pt(s.Width(), s.Height())
	if min(s.shown.X, s.shown.Y) < 1 || s.shown.X > s.coded.X || s.shown.Y > s.coded.Y {
		return nil, fmt.Errorf("an H.264 picture of %v cannot be cropped to %v", s.coded, s.shown)
	}
	return s, nil
}

// KeyFrameSize returns the picture's size if frame is an IDR picture, with its parameter sets.
func KeyFrameSize(frame []byte) (size image.Point, isKeyFrame bool) {
	o := outlineOf(frame)
	if !o.isIDR() || o.pps == nil {
		return image.Point{}, false
	}
	s, err := parseSequence(o.sps)
	if err != nil {
		return image.Point{}, false
	}
	return s.shown, true
}

// sliceHeader is the start of one.
type sliceHeader struct {
	firstMacroblock int
	frameNum, idrID int
}

// parseSlice takes a slice of a stream in 4:2:0 that is not interlaced.
func (s *sequence) parseSlice(unit []byte) sliceHeader {
	r := nal.NewReader(unit[1:])
	h := sliceHeader{firstMacroblock: r.Golomb()}
	r.Golomb() // slice_type
	r.Golomb() // pic_parameter_set_id
	h.frameNum = r.Bits(4 + int(min(s.Log2MaxFrameNumMinus4, 12)))
	if typeOf(unit) == idrUnit {
		h.idrID = r.Golomb()
	}
	return h
}
