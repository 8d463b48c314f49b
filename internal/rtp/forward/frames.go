package forward

import (
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

// frame is what all packets with one timestamp share. The first of them to come settles it.
type frame struct {
	timestamp uint32
	number    int64
	layer     int
	// switches is set if it needs only lower layers, so that a viewer can take up its layer here.
	switches bool
}

// frames remembers those of the last second or two, for packets that come late. The zero value is empty.
type frames struct {
	recent [64]frame
	count  int
	// sinceBase has a bit for each layer that has had a frame since the last one in the base layer.
	sinceBase uint8
}

// find returns the newest that matches.
func (f *frames) find(matches func(frame) bool) (frame, bool) {
	for i := f.count - 1; i >= max(0, f.count-len(f.recent)); i-- {
		if found := f.recent[i%len(f.recent)]; matches(found) {
			return found, true
		}
	}
	return frame{}, false
}

// of returns the frame that a piece belongs to, and whether that is new.
func (f *frames) of(timestamp uint32, piece payload.Piece) (_ frame, isNew bool) {
	if known, found := f.find(func(known frame) bool { return known.timestamp == timestamp }); found {
		return known, false
	}
	added := frame{timestamp: timestamp, number: piece.Number, layer: max(0, min(piece.Layer, codec.MaxLayers-1))}
	added.switches = piece.First && f.needsOnlyLower(added.layer, piece.References)
	if added.layer == 0 {
		f.sinceBase = 0
	}
	f.sinceBase |= 1 << added.layer
	f.recent[f.count%len(f.recent)] = added
	f.count++
	return added, true
}

// needsOnlyLower takes layers that name no references to be nested: none reaches back past a base frame.
func (f *frames) needsOnlyLower(layer int, references []int64) bool {
	if len(references) == 0 {
		return f.sinceBase&(1<<layer) == 0
	}
	for _, number := range references {
		needed, found := f.find(func(known frame) bool { return known.number == number })
		if !found || needed.layer >= layer {
			return false
		}
	}
	return true
}
