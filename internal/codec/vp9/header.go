package vp9

import (
	"errors"
	"image"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

// Fields of the uncompressed header, from section 6.2 of the VP9 specification.
const (
	frameMarker = 2
	syncCode    = 0x498342
	// A frame may be predicted from referenceCount of the bufferCount buffers.
	referenceCount, bufferCount = 3, 8
)

// The values of color_space.
const (
	spaceUnknown = iota
	spaceBT601
	spaceBT709
	spaceSMPTE170
	spaceSMPTE240
	spaceBT2020
	spaceReserved
	spaceRGB
)

// matrices has the matrix of each.
var matrices = [...]colour.Matrix{
	spaceUnknown: colour.Unspecified, spaceBT601: colour.BT601, spaceBT709: colour.BT709, spaceSMPTE170: colour.BT601,
	spaceSMPTE240: colour.SMPTE240, spaceBT2020: colour.BT2020, spaceReserved: colour.Unspecified, spaceRGB: 0,
}

var errHeader = errors.New("malformed VP9 frame header")

// header is the beginning of a frame's uncompressed header.
type header struct {
	profile int
	key     bool
	// size is zero if it is that of an earlier frame.
	size image.Point
	// The rest is told by key frames. subsampling is 1 along each side that chroma has half of.
	depth       int
	subsampling image.Point
	space       colour.Space
}

func parseHeader(frame []byte) (h header, err error) {
	in := &bitfield.Reader{Data: frame}
	marker := in.Read(2)
	h.profile = in.Read(1) | in.Read(1)<<1
	if h.profile == 3 {
		in.Skip(1)
	}
	if showsExisting := in.Flag(); marker != frameMarker || !showsExisting && !h.read(in) || in.Overrun() {
		return header{}, errHeader
	}
	return h, nil
}

// read goes on from frame_type, and reports whether the header is sound.
func (h *header) read(in *bitfield.Reader) bool {
	h.key = !in.Flag()
	shown, resilient := in.Flag(), in.Flag()
	intraOnly := !h.key && !shown && in.Flag()
	if !h.key && !resilient {
		in.Skip(2) // reset_frame_context
	}
	if (h.key || intraOnly) && in.Read(24) != syncCode {
		return false
	}
	if h.key || intraOnly && h.profile > 0 {
		h.readColour(in)
	}
	if !h.key {
		in.Skip(bufferCount) // those to refresh
	}
	if !h.key && !intraOnly {
		in.Skip(4 * referenceCount) // each one's buffer and sign bias
		for range referenceCount {
			if hasItsSize := in.Flag(); hasItsSize {
				return true
			}
		}
	}
	h.size = image.Pt(in.Read(16)+1, in.Read(16)+1)
	return true
}

func (h *header) readColour(in *bitfield.Reader) {
	h.depth = 8
	if h.profile >= 2 {
		h.depth = 10 + 2*in.Read(1)
	}
	space := in.Read(3)
	h.space = colour.Space{Matrix: matrices[space], FullRange: space == spaceRGB || in.Flag()}
	switch {
	case h.profile%2 == 0:
		h.subsampling = image.Pt(1, 1)
	case space == spaceRGB:
		in.Skip(1)
	default:
		h.subsampling = image.Pt(in.Read(1), in.Read(1))
		in.Skip(1)
	}
}

// keyHeader returns the header of a key frame, with the size of its largest spatial layer.
func keyHeader(data []byte) (key header, isKeyFrame bool) {
	frames := Split(data)
	key, _ = parseHeader(frames[0])
	if !key.key {
		return header{}, false
	}
	for _, frame := range frames[1:] {
		if layer, _ := parseHeader(frame); layer.size.X > key.size.X {
			key.size = layer.size
		}
	}
	return key, true
}

// KeyFrameSize returns the picture's size if frame begins a VP9 key frame.
func KeyFrameSize(frame []byte) (size image.Point, isKeyFrame bool) {
	key, isKeyFrame := keyHeader(frame)
	return key.size, isKeyFrame
}

// BeginsKeyFrame needs only a frame's first byte.
func BeginsKeyFrame(data []byte) bool {
	in := bitfield.Reader{Data: data}
	marker := in.Read(2)
	if isProfile3 := in.Read(2) == 3; isProfile3 {
		in.Skip(1)
	}
	return marker == frameMarker && in.Read(2) == 0 // show_existing_frame and frame_type
}

// setBuffers makes one of our inter frames refer to one buffer, and replace a set of them.
// It is shown, error resilient and in profile 0, so those fields begin at its second byte.
func setBuffers(frame []byte, from int, refreshed uint8) {
	reference := byte(from << 1) // four bits, with no sign bias
	frame[1], frame[2], frame[3] = refreshed, reference<<4|reference, reference<<4|frame[3]&0x0f
}
