package av1

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
)

// The values of frame_type.
const (
	keyFrame = iota
	interFrame
	intraOnlyFrame
	switchFrame
)

// A frame may be predicted from referenceCount of the bufferCount buffers.
const referenceCount, bufferCount = 7, 8

// frameSize reads a frame header as far as its size, by section 5.9.2 of the AV1 specification.
// That is zero if it is an earlier frame's.
func (s *sequence) frameSize(o OBU) image.Point {
	if s.still {
		return s.largest
	}
	in := &bitfield.Reader{Data: o.Payload}
	if showsExisting := in.Flag(); showsExisting {
		return image.Point{}
	}
	kind, shown := in.Read(2), in.Flag()
	if shown {
		in.Skip(s.presentationTimeBits)
	} else {
		in.Skip(1) // showable_frame
	}
	replacesAll := kind == switchFrame || kind == keyFrame && shown
	resilient := replacesAll || in.Flag()
	s.skipTools(in)
	if hasOwnSize := kind == switchFrame || in.Flag(); !hasOwnSize {
		return s.largest
	}
	in.Skip(s.orderHintBits)
	predicted := kind == interFrame || kind == switchFrame
	if predicted && !resilient {
		in.Skip(3) // primary_ref_frame
	}
	s.skipRemovalTimes(in, o)
	refreshesAll := replacesAll || in.Read(bufferCount) == 1<<bufferCount-1
	if resilient && (predicted || !refreshesAll) {
		in.Skip(bufferCount * s.orderHintBits)
	}
	if predicted && s.readReferences(in, resilient) {
		return image.Point{}
	}
	return image.Pt(in.Read(s.sizeBits.X)+1, in.Read(s.sizeBits.Y)+1)
}

// skipTools passes the fields from disable_cdf_update to current_frame_id.
func (s *sequence) skipTools(in *bitfield.Reader) {
	in.Skip(1)
	screen := s.screenContentTools == 1 || s.screenContentTools == perFrame && in.Flag()
	if screen && s.integerMotion == perFrame {
		in.Skip(1)
	}
	in.Skip(s.frameIDBits)
}

func (s *sequence) skipRemovalTimes(in *bitfield.Reader, o OBU) {
	if s.removalTimeBits == 0 || !in.Flag() {
		return
	}
	layers := 1<<o.Temporal | 1<<(8+o.Spatial)
	for _, point := range s.points {
		if point.hasDecoderModel && (point.layers == 0 || point.layers&layers == layers) {
			in.Skip(s.removalTimeBits)
		}
	}
}

// readReferences reports whether the frame has the size of one of them.
func (s *sequence) readReferences(in *bitfield.Reader, resilient bool) (found bool) {
	if onlyTwoAreNamed := s.orderHintBits > 0 && in.Flag(); onlyTwoAreNamed {
		in.Skip(2*3 + referenceCount*s.deltaIDBits)
	} else {
		in.Skip(referenceCount * (3 + s.deltaIDBits))
	}
	for i := 0; i < referenceCount && !resilient && !found; i++ {
		found = in.Flag()
	}
	return found
}

// KeyFrameSize returns the size of the largest spatial layer, if a temporal unit has a sequence header and a key frame.
func KeyFrameSize(unit []byte) (size image.Point, isKeyFrame bool) {
	obus, _ := Split(unit)
	var s *sequence
	for _, o := range obus {
		switch {
		case o.Type == SequenceHeader && !isKeyFrame:
			s, _ = parseSequence(o.Payload)
		case !o.HasFrameHeader():
		case s == nil || !isKeyFrame && !s.still && !o.BeginsKeyFrame():
			return image.Point{}, false
		default:
			if layer := s.frameSize(o); layer.X > size.X {
				size, isKeyFrame = layer, true
			}
		}
	}
	return size, isKeyFrame
}
