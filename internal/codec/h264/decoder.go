package h264

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

const (
	// maxKept is how many macroblocks the highest level lets a decoder keep for reference.
	maxKept = 184320
	// maxCropped is more than any encoder crops from a side. With more, a small picture could hide a large one.
	maxCropped = 4 * codec.Macroblock
)

// decoder gives each frame's own picture at once. So with B-frames, pictures are not in the order of their times.
//
// OpenH264 sees only units that were checked: the one sequence parameter set of a key frame, picture
// parameter sets, and the slices of one picture.
type decoder struct {
	library libraryDecoder
	// sps is the unit that the library was opened for, or nil, and size that of its pictures.
	sps  []byte
	size image.Point
	// refusal is why the frames since the last key frame are not decoded.
	refusal   error
	space     colour.Space
	converter colour.Converter
	checked   []byte
}

func (d *decoder) Decode(frame []byte) (*image.YCbCr, error) {
	d.checked = d.checked[:0]
	if o := outlineOf(frame); o.isIDR() {
		d.refusal = d.begin(o.sps)
	}
	if d.refusal != nil {
		return nil, d.refusal
	}
	if d.sps == nil {
		return nil, errors.New("an H.264 stream must begin with a key frame")
	}
	if err := d.check(frame); err != nil {
		return nil, err
	}
	decoded, err := d.library.decode(d.checked, d.size)
	if err != nil {
		d.Close() // its references are not to be trusted after an error
		return nil, err
	}
	return d.converter.Convert(decoded, d.space), nil
}

// begin takes a key frame's sequence parameter set. A new one gets a new library, which has none of the old ones.
func (d *decoder) begin(sps []byte) error {
	s, err := parseSequence(sps)
	if err == nil {
		err = s.checkDecodable()
	}
	if err != nil || !bytes.Equal(sps, d.sps) {
		d.Close()
	}
	if err != nil {
		return err
	}
	d.sps, d.size, d.space = slices.Clone(sps), s.shown, s.space()
	d.checked = nal.Append(d.checked, sps)
	relabel(d.checked[len(nal.StartCode):])
	return nil
}

// relabel makes OpenH264 give pictures at once. For all but the two Baseline profiles it holds them back
// for B-frames, which costs a frame of delay even in a stream with none. The profile decides nothing
// else, and each of those two has the syntax of the one that it replaces.
func relabel(sps []byte) {
	const profileAt, levelAt = 1, 3
	if sps[profileAt] == highProfile {
		sps[profileAt] = scalableBaselineProfile
	} else {
		sps[profileAt] = baselineProfile
	}
	// It refuses a level that it does not know. A zero must stay, since an emulation prevention byte may follow.
	if sps[levelAt] != 0 {
		sps[levelAt] = highestLevel
	}
}

func (d *decoder) check(frame []byte) error {
	var pictures int
	for unit := range nal.Units(frame) {
		switch kind := typeOf(unit); {
		case kind == ppsUnit:
			d.checked = nal.Append(d.checked, unit)
		case kind == sliceUnit || kind == idrUnit:
			d.checked = nal.Append(d.checked, unit)
			if nal.NewReader(unit[1:]).Golomb() == 0 { // first_mb_in_slice
				pictures++
			}
		case isSlice(unit):
			return fmt.Errorf("%w: H.264 with data partitions", codec.ErrUnsupported)
		}
	}
	if pictures != 1 {
		return fmt.Errorf("an H.264 frame has %d pictures", pictures)
	}
	return nil
}

func (d *decoder) Close() {
	d.library.close()
	d.sps = nil
}

func (s *sequence) checkDecodable() error {
	if err := codec.CheckSize(s.coded); err != nil {
		return err
	}
	const chroma420 = 1
	blocks, cropped := s.coded.Div(codec.Macroblock), s.coded.Sub(s.shown)
	var beyond string
	switch {
	case !slices.Contains([]byte{baselineProfile, mainProfile, extendedProfile, highProfile}, s.ProfileIdc):
		beyond = fmt.Sprintf("profile %d", s.ProfileIdc)
	case s.ChromaFormatIdc != chroma420 || s.BitDepthLumaMinus8 > 0 || s.BitDepthChromaMinus8 > 0:
		beyond = "other than 8 bits in 4:2:0"
	case !s.FrameMbsOnlyFlag:
		beyond = "interlacing"
	case max(blocks.X, blocks.Y) > limits(nil).SideMacroblocks || max(cropped.X, cropped.Y) > maxCropped:
		beyond = fmt.Sprintf("a picture of %dx%d, cropped to %dx%d", s.coded.X, s.coded.Y, s.shown.X, s.shown.Y)
	case s.MaxNumRefFrames > uint32(maxKept/(blocks.X*blocks.Y)):
		beyond = fmt.Sprintf("%d references of %dx%d", s.MaxNumRefFrames, s.coded.X, s.coded.Y)
	default:
		return nil
	}
	return fmt.Errorf("%w: H.264 with %s", codec.ErrUnsupported, beyond)
}

func (s *sequence) space() (space colour.Space) {
	if s.VUI == nil {
		return space
	}
	space.FullRange = s.VUI.VideoFullRangeFlag
	if s.VUI.ColourDescriptionPresentFlag {
		space.Matrix = colour.Matrix(s.VUI.MatrixCoefficients)
	}
	return space
}
