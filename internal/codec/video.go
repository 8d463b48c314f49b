package codec

import (
	"image"
	"math/bits"

	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

// Video is what a video codec can do.
type Video struct {
	// KeyFrameSize returns the picture's size if frame begins a key frame. It takes any bytes.
	KeyFrameSize func(frame []byte) (size image.Point, isKeyFrame bool)
	// AppendFiller appends a valid frame of a tiny, blank picture in size bytes, or the least that it can be.
	AppendFiller func(frame []byte, size int, keyFrame bool) []byte
	// NumberFiller, if it is set, makes such a frame the one that comes so many after the key frame.
	NumberFiller func(frame []byte, number int)
	// Limits reads the peer's a=fmtp line.
	Limits func(peer Parameters) VideoLimits
	// Answer and Fit are those of Codec, for one with profiles or modes. Answer takes any that can be
	// depacketized, whether or not it can be decoded, and repeats what the two ends must agree on.
	Answer func(peer Parameters) (format string, ok bool)
	Fit    func(peer Parameters) int
	// Storage is how files hold it.
	Storage Storage
	// Layers is the most temporal layers that the encoder can make, or zero. FillerLayers is the same for
	// filler, which can have them only if its frames may be left out.
	Layers, FillerLayers int
	// Slots is how many frames an encoder and its decoder can keep beside the last one, as long-term references.
	Slots int
	// NamesReferences is set if its RTP payload format does, so that those need no dependency descriptor.
	NamesReferences bool
	// NewEncoder and NewDecoder take the a=fmtp line that was agreed, or nil.
	NewEncoder func(Parameters) VideoEncoder
	NewDecoder func(Parameters) VideoDecoder
}

// VideoEncoder codes 4:2:0 pictures in real time. The first of a size is always a key frame.
type VideoEncoder interface {
	// Encode returns a frame that is valid until the next call. One over the request's Most could not be smaller.
	Encode(picture *image.YCbCr, request VideoRequest) (Frame, error)
	// Undo takes back the last frame, which must then not be sent. A slot that it was kept in is left empty.
	Undo() error
	// Decoded returns the last frame as a decoder will see it. It is valid until the next call.
	Decoded() *image.YCbCr
	Close()
}

// VideoRequest says how to code one picture. Sizes are in bytes.
type VideoRequest struct {
	// Aim is what a usual frame should take.
	Aim float64
	// The frame must fit in Most, unless that is zero.
	Most int
	Key  bool
	// The frame is predicted from the slot From alone, and kept in the slot Keep, which must be another.
	// A key frame is kept in all of them.
	From, Keep Slot
	// Chained promises that no frame of the stream names a slot.
	Chained bool
	// Layer is the frame's temporal one, of the stream's Layers, which are zero or else change only at a key frame.
	// A frame above layer 0 has no From or Keep. It is predicted from the last frame in layer 0, or from a later
	// one in a layer below its own, and leaves Previous as it was. Layers come in the order of LayerAt. An encoder
	// that must keep that count itself may code another layer, which its Frame then names.
	Layer, Layers int
	// Thorough lets the encoder take about twice the time, for a better picture.
	Thorough bool
	// Survey is of this very picture. If it is nil, the encoder takes one.
	Survey *complexity.Survey
}

// MaxLayers is the most temporal layers that a stream has. Each doubles the frame rate of those below it.
const MaxLayers = 3

// LayerAt returns the temporal layer of the frame that comes a number of frames after one in layer 0.
// Three layers go 0, 2, 1, 2.
func LayerAt(frames, layers int) int {
	if layers < 2 {
		return 0
	}
	return max(0, layers-1-bits.TrailingZeros(uint(frames)))
}

// Slot is the place of a long-term reference, from 1 to Video.Slots.
type Slot int

// Previous is the slot that every frame in layer 0 is kept in, until the next.
const Previous Slot = 0

// VideoDecoder decodes one stream, and refuses pictures that CheckSize does.
type VideoDecoder interface {
	// Decode returns nil for a frame that is not to be shown. The picture is valid until the next call or Close.
	// An error that wraps ErrUnsupported is no damage: the stream goes on undecoded, until a key frame decodes.
	Decode(frame []byte) (*image.YCbCr, error)
	Close()
}

// VideoLimits are the most that a peer can decode. A zero is no limit.
type VideoLimits struct {
	// Macroblocks bounds a picture's area, and SideMacroblocks its width and its height.
	Macroblocks, SideMacroblocks int
	FrameRate                    int
}

// Macroblock is the side of one, in pixels.
const Macroblock = 16

// Allow reports whether a picture's size is within the limits.
func (l VideoLimits) Allow(size image.Point) bool {
	blocks := size.Add(image.Pt(Macroblock-1, Macroblock-1)).Div(Macroblock)
	return (l.Macroblocks == 0 || blocks.X*blocks.Y <= l.Macroblocks) &&
		(l.SideMacroblocks == 0 || max(blocks.X, blocks.Y) <= l.SideMacroblocks)
}
