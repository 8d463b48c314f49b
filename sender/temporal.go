package sender

import (
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/stream/reference"
)

// temporalLayers says which layer each of a stream's frames is in. The zero value has none.
type temporalLayers struct {
	// count is zero, or at least two.
	count int
	// sinceBase is the place of the next frame after the last one in layer 0.
	sinceBase int
}

// temporalLayers returns as many as the track was asked for, up to the most that its frames can have.
func (t *videoTrack) temporalLayers(most int) (layers temporalLayers) {
	if count := min(t.wantedLayers, most); count > 1 {
		layers.count = count
	}
	t.stats.update(func(s *TrackStats) { s.TemporalLayers = layers.count })
	return layers
}

// next returns the layer of the next frame, and what is left of the choice of its references. Only a frame in
// layer 0 can be a long-term reference, since a server may drop the others, and a recovery cannot wait for one.
func (l *temporalLayers) next(choice reference.Choice, isKeyFrame bool) (int, reference.Choice) {
	if layer := codec.LayerAt(l.sinceBase, l.count); layer > 0 && !isKeyFrame && !choice.Recovers() {
		return layer, reference.Choice{}
	}
	return 0, choice
}

// onFrame takes a frame that is about to be sent, and marks it as one of a layered stream.
func (l *temporalLayers) onFrame(frame *codec.Frame) {
	if frame.Layer == 0 {
		l.sinceBase = 0
	}
	l.sinceBase++
	frame.Layers = l.count
}
