package dependency

import (
	"math/bits"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// Our structure has a decode target for each temporal layer, and no chains. Its first template is
// for key frames, which need no other. Then each layer has one, from baseTemplate on.
const (
	keyTemplate = iota
	baseTemplate
)

// What a frame is to a decode target.
const (
	notPresent = iota
	discardable
	switchPoint
	required
)

// Writer describes the frames of one stream. It numbers them itself, so
// that a new encoder may begin again. The zero value is ready for use.
type Writer struct {
	// Layers is how many temporal ones there are, if several. It may change only at a key frame.
	Layers int

	number uint16
	frame  codec.Dependencies
}

// Begin moves on to a frame, whose references must be within Reach.
func (d *Writer) Begin(frame codec.Dependencies) { d.number, d.frame = d.number+1, frame }

// Packet returns the descriptor for one of that frame's packets. The first of a key
// frame carries the structure that the others are read by.
func (d *Writer) Packet(first, last bool) []byte {
	frame, head := d.frame, byte(baseTemplate+d.frame.Layer)
	if frame.Key {
		head = keyTemplate
	}
	if first {
		head |= startOfFrame
	}
	if last {
		head |= endOfFrame
	}
	w := bitfield.Writer{Data: []byte{head, byte(d.number >> 8), byte(d.number)}}
	switch {
	case frame.Key && first:
		w.Write(flagBits, hasStructure)
		d.writeStructure(&w)
	case !frame.Key && !d.isUsual(frame):
		w.Write(flagBits, hasCustomDiffs)
		writeDiffs(&w, frame)
	}
	return w.Data
}

func (d *Writer) layers() int { return max(1, d.Layers) }

// usualDiff is how far back the one reference of a layer's template is.
func (d *Writer) usualDiff(layer int) int { return 1 << (d.layers() - 1 - layer) }

func (d *Writer) isUsual(frame codec.Dependencies) bool {
	if len(frame.References) == 0 {
		return d.usualDiff(frame.Layer) == 1
	}
	return len(frame.References) == 1 && frame.Number-frame.References[0] == int64(d.usualDiff(frame.Layer))
}

func (d *Writer) writeStructure(w *bitfield.Writer) {
	layers := d.layers()
	w.Write(templateBits, keyTemplate) // the first template's ID
	w.Write(5, layers-1)               // decode targets, less one
	w.Write(2, sameLayer)
	for range layers - 1 {
		w.Write(2, nextTemporalLayer)
	}
	w.Write(2, noMoreTemplates)
	for range layers {
		w.Write(2, switchPoint)
	}
	for layer := range layers {
		for target := range layers {
			w.Write(2, indication(layer, target))
		}
	}
	w.Write(1, 0) // keyTemplate has no reference
	for layer := range layers {
		w.Write(6, 1<<5|(d.usualDiff(layer)-1)<<1) // one reference, and no more
	}
	w.Write(bits.Len(uint(layers+1))-1, 0) // chains
	w.Write(1, 0)                          // resolutions
}

// indication says what a layer's frames are to the target that has the layers up to another.
// None refers to a frame of its own upper layer, so a layer can be taken up after any frame below it.
func indication(layer, target int) int {
	switch {
	case layer > target:
		return notPresent
	case layer < target:
		return switchPoint
	case layer > 0:
		return discardable
	default:
		return required
	}
}

// writeDiffs gives how far back each reference is, less one, in up to three nibbles.
func writeDiffs(w *bitfield.Writer, frame codec.Dependencies) {
	references := frame.References
	if len(references) == 0 {
		references = []int64{frame.Number - 1}
	}
	for _, reference := range references {
		diff := int(frame.Number - reference - 1)
		nibbles := max(1, (bits.Len(uint(diff))+3)/4)
		w.Write(2, nibbles)
		w.Write(4*nibbles, diff)
	}
	w.Write(2, 0)
}
