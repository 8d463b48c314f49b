package payload

import (
	"github.com/pion/rtp/codecs"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// vp9Group is the pattern that pictures repeat outside flexible mode, which is all that tells their references.
type vp9Group struct {
	// Each picture in it has a temporal layer, and references so many pictures back.
	layers []uint8
	backs  [][]uint8
	// start is the number of the picture that brought it, and key is set if that was a key frame.
	start int64
	key   bool
}

// note takes a packet, which may bring a new pattern.
func (g *vp9Group) note(descriptor *codecs.VP9Packet, frame codec.Dependencies) {
	if descriptor.V && (g.layers == nil || frame.Number > g.start) {
		*g = vp9Group{layers: descriptor.PGTID, backs: descriptor.PGPDiff, start: frame.Number, key: frame.Key}
	}
}

// distances returns how far back a picture's references are, or none if it does not fit the pattern.
func (g *vp9Group) distances(frame codec.Dependencies) []uint8 {
	if len(g.layers) == 0 || frame.Number < g.start {
		return nil
	}
	place := (frame.Number - g.start) % int64(len(g.layers))
	if int(g.layers[place]) != frame.Layer {
		return nil
	}
	return g.backs[place]
}

// isBeforeKey reports whether a key frame lies between a picture and what the pattern says that it refers to.
func (g *vp9Group) isBeforeKey(reference, picture int64) bool {
	return g.key && reference < g.start && g.start < picture
}
