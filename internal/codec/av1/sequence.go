package av1

import (
	"errors"
	"image"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

var errSequence = errors.New("malformed AV1 sequence header")

// sequence is a sequence header, as in section 5.5 of the AV1 specification.
type sequence struct {
	profile int
	// still is set if the headers are the reduced ones of a single picture.
	still   bool
	points  []operatingPoint
	largest image.Point

	// These are the widths in bits of fields in frame headers, or zero for those that are left out.
	sizeBits                          image.Point
	presentationTimeBits              int
	removalTimeBits                   int
	frameIDBits, deltaIDBits          int
	orderHintBits                     int
	screenContentTools, integerMotion int

	depth      int
	monochrome bool
	// subsampling is 1 along each side that chroma has half of.
	subsampling    image.Point
	chromaPosition int
	space          colour.Space
}

// perFrame is the value of a tool that each frame turns on or off.
const perFrame = 2

// operatingPoint is a set of layers that can be decoded.
type operatingPoint struct {
	layers, level, tier int
	hasDecoderModel     bool
}

func parseSequence(payload []byte) (*sequence, error) {
	in := &bitfield.Reader{Data: payload}
	s := &sequence{profile: in.Read(3), screenContentTools: perFrame, integerMotion: perFrame}
	in.Skip(1) // still_picture
	s.still = in.Flag()
	if s.still {
		s.points = []operatingPoint{{level: in.Read(5)}}
	} else {
		s.readOperatingPoints(in)
	}
	s.sizeBits = image.Pt(in.Read(4)+1, in.Read(4)+1)
	s.largest = image.Pt(in.Read(s.sizeBits.X)+1, in.Read(s.sizeBits.Y)+1)
	if !s.still && in.Flag() {
		s.deltaIDBits = in.Read(4) + 2
		s.frameIDBits = s.deltaIDBits + in.Read(3) + 1
	}
	in.Skip(3) // the superblocks' size, and two intra tools
	if !s.still {
		s.readInterTools(in)
	}
	in.Skip(3) // the filters
	s.readColour(in)
	if in.Overrun() {
		return nil, errSequence
	}
	return s, nil
}

func (s *sequence) readOperatingPoints(in *bitfield.Reader) {
	var delayBits int
	if hasTiming := in.Flag(); hasTiming {
		delayBits = s.readTiming(in)
	}
	hasDisplayDelays := in.Flag()
	for range in.Read(5) + 1 {
		const firstWithTiers = 8
		point := operatingPoint{layers: in.Read(12), level: in.Read(5)}
		if point.level >= firstWithTiers {
			point.tier = in.Read(1)
		}
		point.hasDecoderModel = delayBits > 0 && in.Flag()
		if point.hasDecoderModel {
			in.Skip(2*delayBits + 1)
		}
		if hasDisplayDelays && in.Flag() {
			in.Skip(4)
		}
		s.points = append(s.points, point)
	}
}

// readTiming returns the width of the decoder model's delays, or zero if there is no model.
func (s *sequence) readTiming(in *bitfield.Reader) (delayBits int) {
	in.Skip(64) // the clock
	evenlySpaced := in.Flag()
	if evenlySpaced {
		const longest = 32
		var zeros int
		for zeros < longest && !in.Flag() {
			zeros++
		}
		in.Skip(zeros % longest) // the ticks in a picture
	}
	if hasModel := in.Flag(); !hasModel {
		return 0
	}
	delayBits = in.Read(5) + 1
	in.Skip(32)
	s.removalTimeBits, s.presentationTimeBits = in.Read(5)+1, in.Read(5)+1
	if evenlySpaced {
		s.presentationTimeBits = 0
	}
	return delayBits
}

func (s *sequence) readInterTools(in *bitfield.Reader) {
	in.Skip(4)
	hasOrderHints := in.Flag()
	if hasOrderHints {
		in.Skip(2)
	}
	if !in.Flag() {
		s.screenContentTools = in.Read(1)
	}
	if s.screenContentTools > 0 && !in.Flag() {
		s.integerMotion = in.Read(1)
	}
	if hasOrderHints {
		s.orderHintBits = in.Read(3) + 1
	}
}

func (s *sequence) readColour(in *bitfield.Reader) {
	s.depth = 8 + 2*in.Read(1)
	if s.profile == 2 && s.depth == 10 {
		s.depth += 2 * in.Read(1)
	}
	s.monochrome = s.profile != 1 && in.Flag()
	s.space.Matrix = colour.Unspecified
	if isDescribed := in.Flag(); isDescribed {
		const bt709, sRGB, identity = 1, 13, 0
		primaries, transfer := in.Read(8), in.Read(8)
		s.space.Matrix = colour.Matrix(in.Read(8))
		if !s.monochrome && primaries == bt709 && transfer == sRGB && s.space.Matrix == identity {
			s.space.FullRange = true
			return
		}
	}
	s.space.FullRange = in.Flag()
	switch {
	case s.monochrome || s.profile == 0:
		s.subsampling = image.Pt(1, 1)
	case s.profile == 2 && s.depth < 12:
		s.subsampling.X = 1
	case s.profile == 2 && in.Flag():
		s.subsampling = image.Pt(1, in.Read(1))
	}
	if !s.monochrome && s.subsampling.Y == 1 {
		s.chromaPosition = in.Read(2)
	}
}
