package sender

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

// channelLattices codes a channel as lattices, once for all the viewers that take them. It must be closed.
type channelLattices struct {
	encoder lattice.Encoder
	rate    bitrate.Rate
}

// sharedLattices is what it made of one picture.
type sharedLattices struct {
	due      []lattice.Coded
	shape    lattice.Shape
	survives time.Duration
}

func newChannelLattices(options LatticeOptions, rate bitrate.Rate) *channelLattices {
	c := &channelLattices{rate: rate}
	c.encoder.Config, _ = options.config() // it has been checked
	c.encoder.Shared = true
	return c
}

func (c *channelLattices) encode(now time.Duration, in input, interval time.Duration) (
	shared sharedLattices, result adapt.Encoded, err error,
) {
	c.encoder.Thorough = in.thorough
	began := time.Now()
	due, bytes, err := c.encoder.Encode(in.picture, now, interval, c.rate.Bytes(interval))
	if err != nil {
		return shared, result, err
	}
	result = adapt.Encoded{Rate: c.rate, Bytes: bytes, Quality: c.encoder.Quality(), Took: time.Since(began)}
	result.Distortion = fidelity.Distortion(in.picture, c.encoder.Decoded())
	return sharedLattices{due, c.encoder.Shape, c.encoder.Survives(interval)}, result, nil
}

// close stops the stream. It starts again with key frames.
func (c *channelLattices) close() { c.encoder.Close() }

// latticeViewer sends one viewer a channel's lattices, while they suit it.
type latticeViewer struct {
	track   *videoTrack
	peer    *latticePeer
	relay   lattice.Relay
	options LatticeOptions
	// chosen is set while the viewer takes them, and begun once it has been sent some since.
	chosen, begun bool
}

func newLatticeViewer(t *videoTrack) *latticeViewer {
	return &latticeViewer{track: t, peer: newLatticePeer(t.track)}
}

// tune starts on a channel, or starts on it again.
func (v *latticeViewer) tune(options LatticeOptions) {
	v.options = options
	v.chosen, v.begun = v.suit(), false
	v.relay.Tune()
	if !v.chosen {
		v.track.useLattices("", 0)
	}
}

// mustTune reports whether the viewer is to change between lattices and plain video.
func (v *latticeViewer) mustTune() bool { return v.suit() != v.chosen }

// suit leaves a viewer that sets limits to the plain streams, which keep to them.
func (v *latticeViewer) suit() bool {
	_, chosen := v.peer.choose(v.options, v.track.terms())
	return chosen && v.track.limits() == codec.VideoLimits{}
}

// send reports whether the viewer is getting every lattice.
func (v *latticeViewer) send(shared sharedLattices, size image.Point, sent time.Time, rate bitrate.Rate, held bool) (
	whole bool, err error,
) {
	t := v.track
	passed := v.relay.Pass(t.now(), shared.due, rate, held)
	if len(passed) == 0 {
		return false, nil
	}
	t.useLattices(shared.shape.String(), shared.survives)
	t.out.count(size, !v.begun)
	v.begun = true
	return v.relay.Whole(shared.shape), t.writeLattices(passed, sent)
}
