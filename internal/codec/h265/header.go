package h265

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// Type is that of a NAL unit, from table 7-1 of H.265.
type Type byte

// The parameter sets, in the order in which a decoder needs them.
const (
	VPS Type = 32 + iota
	SPS
	PPS
)

const trailingSlice, idrSlice, fillerData Type = 1, 20, 38

// HeaderSize is the bytes of a unit's header.
const HeaderSize = 2

// TypeOf takes a unit that is not empty.
func TypeOf(unit []byte) Type { return Type(unit[0] >> 1 & 0x3f) }

// IsSlice reports whether such a unit holds part of a picture.
func (t Type) IsSlice() bool { return t < VPS }

// IsKey reports whether that is a random access point: an IDR, CRA or BLA picture.
func (t Type) IsKey() bool {
	const first, last = 16, 21
	return t >= first && t <= last
}

// IsParameterSet reports whether it is one of the three.
func (t Type) IsParameterSet() bool { return t >= VPS && t <= PPS }

// keyFrameSets returns the parameter sets before a frame's first slice by their types, if that is a key frame's.
func keyFrameSets(frame []byte) (sets map[Type][][]byte, isKeyFrame bool) {
	sets = map[Type][][]byte{}
	for unit := range nal.Units(frame) {
		kind := TypeOf(unit)
		if kind.IsSlice() {
			return sets, kind.IsKey()
		}
		if kind.IsParameterSet() {
			sets[kind] = append(sets[kind], unit)
		}
	}
	return nil, false
}

// profileSize is the bytes that give the profile, the tier and the level of a whole stream.
const profileSize = 12

// sequence is the start of a sequence parameter set.
type sequence struct {
	profile        [profileSize]byte
	temporalLayers int
	nested         bool
	chromaFormat   int
	// size is what cropping leaves.
	size image.Point
	// These are the bits of each sample beyond eight.
	lumaDepth, chromaDepth int
}

// sequenceOf takes the result of keyFrameSets, and reports whether it is all that a decoder needs.
func sequenceOf(sets map[Type][][]byte, isKeyFrame bool) (s sequence, ok bool) {
	if !isKeyFrame || sets[VPS] == nil || sets[SPS] == nil || sets[PPS] == nil {
		return s, false
	}
	r := nal.NewReader(sets[SPS][0])
	r.Bits(8*HeaderSize + 4) // and the ID of its VPS
	s.temporalLayers, s.nested = r.Bits(3)+1, r.Flag()
	for i := range s.profile {
		s.profile[i] = byte(r.Bits(8))
	}
	skipSubLayers(r, s.temporalLayers-1)
	r.Golomb() // its own ID
	const chroma420, chroma422, chroma444 = 1, 2, 3
	s.chromaFormat = r.Golomb()
	if s.chromaFormat == chroma444 {
		r.Flag() // whether the planes are coded apart
	}
	s.size = image.Pt(r.Golomb(), r.Golomb())
	if isCropped := r.Flag(); isCropped {
		crop := image.Pt(r.Golomb()+r.Golomb(), r.Golomb()+r.Golomb()) // in samples of chroma
		switch s.chromaFormat {
		case chroma420:
			crop = crop.Mul(2)
		case chroma422:
			crop.X *= 2
		}
		s.size = s.size.Sub(crop)
	}
	s.lumaDepth, s.chromaDepth = r.Golomb(), r.Golomb()
	const deepest = 7 // that a file's record can state
	inRange := s.chromaFormat <= chroma444 && max(s.lumaDepth, s.chromaDepth) <= deepest
	return s, !r.Failed() && inRange && min(s.size.X, s.size.Y) > 0
}

// skipSubLayers passes over the profiles and levels of the lower temporal layers.
func skipSubLayers(r *nal.Reader, count int) {
	if count == 0 {
		return
	}
	var bytes int
	for range count {
		bytes += (profileSize-1)*r.Bits(1) + r.Bits(1)
	}
	r.Bits(2 * (8 - count))
	for range bytes {
		r.Bits(8)
	}
}

// KeyFrameSize returns the picture's size if frame is a random access point, with its parameter sets.
func KeyFrameSize(frame []byte) (size image.Point, isKeyFrame bool) {
	s, ok := sequenceOf(keyFrameSets(frame))
	if !ok {
		return image.Point{}, false
	}
	return s.size, true
}
