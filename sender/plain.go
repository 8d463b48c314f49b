package sender

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/stream/reference"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

// plainCoder sends one frame for each picture, in any codec, within the track's buffers.
type plainCoder struct {
	track   *videoTrack
	codec   *codec.Codec
	encoder codec.VideoEncoder
	buffers []budget.Buffer
	layers  temporalLayers
	// recovers is set if a loss needs no key frame.
	recovers bool
	// size is that of the last frame that was sent.
	size image.Point
}

func newPlainCoder(t *videoTrack, terms *terms) *plainCoder {
	if canRecover(terms) {
		t.feedback.references.use(&reference.Picker{Retransmits: terms.nack})
	}
	return &plainCoder{
		track: t, codec: terms.codec.Codec, encoder: terms.codec.Video.NewEncoder(terms.peer),
		buffers: []budget.Buffer{t.share, &bucket{epoch: t.epoch}}, recovers: canRecover(terms),
		layers: t.temporalLayers(terms.codec.Video.Layers),
	}
}

func (c *plainCoder) suits(terms *terms) bool {
	return terms.codec.Codec == c.codec && canRecover(terms) == c.recovers
}

func (c *plainCoder) send(in input, interval time.Duration) (result adapt.Encoded, coded bool, err error) {
	t, size := c.track, in.picture.Rect.Size()
	planned := t.plan(in, interval, size != c.size || t.feedback.keyIsDue() || t.feedback.references.needsKeyFrame())
	allowed := budget.For(planned, c.buffers...)
	if allowed.Skip {
		t.stats.onSkip()
		return result, false, nil
	}
	layer, choice := c.layers.next(t.feedback.references.choose(t.now()), allowed.Key)
	allowed.Layer, allowed.Layers = layer, c.layers.count
	allowed.Survey, allowed.From, allowed.Keep = in.survey, choice.From, choice.Keep
	allowed.Thorough, allowed.Chained = in.thorough, !c.recovers
	began := time.Now()
	frame, err := c.encoder.Encode(in.picture, allowed.VideoRequest)
	if err != nil || len(frame.Data) == 0 {
		return result, false, err
	}
	result = adapt.Encoded{Rate: planned.Rate, Bytes: len(frame.Data), Quality: frame.Quality, Took: time.Since(began)}
	if !allowed.Spend(len(frame.Data), frame.Quality) {
		t.stats.onSkip()
		return result, false, c.encoder.Undo()
	}
	c.size = size
	c.layers.onFrame(&frame)
	if frame.Layer == 0 { // the loss of any other needs no recovery
		c.announce(choice, frame.Key)
	}
	return result, true, t.out.writeFrame(frame, in.captured, mark{})
}

// announce takes a frame that is about to be written.
func (c *plainCoder) announce(choice reference.Choice, isKeyFrame bool) {
	t := c.track
	t.feedback.references.onFrame(t.now(), choice, isKeyFrame)
	if !choice.Recovers() || isKeyFrame {
		return
	}
	t.stats.update(func(s *TrackStats) { s.RecoveryFramesEncoded++ })
	if r := t.out.protection.retransmitter; r != nil {
		r.abandon()
	}
}

func (c *plainCoder) decoded() *image.YCbCr { return c.encoder.Decoded() }

func (c *plainCoder) close() {
	c.track.feedback.references.use(nil)
	c.encoder.Close()
}
