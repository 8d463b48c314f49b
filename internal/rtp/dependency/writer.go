package dependency

import (
	"math/bits"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// The templates of our structure, which has one layer, one decode target and no chains.
const (
	// keyTemplate needs no frame, and chainedTemplate the one before.
	keyTemplate = iota
	chainedTemplate
)

// Writer describes the frames of one stream. It numbers them itself, so
// that a new encoder may begin again. The zero value is ready for use.
type Writer struct {
	number uint16
	frame  codec.Dependencies
}

// Begin moves on to a frame, whose references must be within Reach.
func (d *Writer) Begin(frame codec.Dependencies) { d.number, d.frame = d.number+1, frame }

// Packet returns the descriptor for one of that frame's packets. The first of a key
// frame carries the structure that the others are read by.
func (d *Writer) Packet(first, last bool) []byte {
	frame, head := d.frame, byte(chainedTemplate)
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
		writeStructure(&w)
	case !frame.Key && !isChained(frame):
		w.Write(flagBits, hasCustomDiffs)
		writeDiffs(&w, frame)
	}
	return w.Data
}

func isChained(frame codec.Dependencies) bool {
	return len(frame.References) == 0 || len(frame.References) == 1 && frame.References[0] == frame.Number-1
}

func writeStructure(w *bitfield.Writer) {
	const switchPoint, required = 2, 3 // what each template is to the decode target
	w.Write(templateBits, keyTemplate) // the first template's ID
	w.Write(5, 0)                      // decode targets, less one
	w.Write(2, sameLayer)
	w.Write(2, noMoreTemplates)
	w.Write(2, switchPoint)
	w.Write(2, required)
	w.Write(1, 0)        // keyTemplate has no reference
	w.Write(6, 0b100000) // chainedTemplate has one, a frame back, and no more
	w.Write(1, 0)        // chains
	w.Write(1, 0)        // resolutions
}

// writeDiffs gives how far back each reference is, less one, in up to three nibbles.
func writeDiffs(w *bitfield.Writer, frame codec.Dependencies) {
	for _, reference := range frame.References {
		diff := int(frame.Number - reference - 1)
		nibbles := max(1, (bits.Len(uint(diff))+3)/4)
		w.Write(2, nibbles)
		w.Write(4*nibbles, diff)
	}
	w.Write(2, 0)
}
