package sender

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/stream/reference"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

const fillerInterval = time.Second / 30

// AddFiller adds a video track that needs no encoder: a tiny, blank picture, 30 times a second or as
// often as the peer allows, padded to the size that the controller does.
func (s *Sender) AddFiller() error { return s.AddFillerWith(VideoOptions{}) }

// AddFillerWith is AddFiller with options, of which it has no use for LookAhead and Lattice.
// Filler can be in any video codec that a receiver here can take, H.265 included, in any build.
// It can have temporal layers in VP8, VP9 and AV1.
func (s *Sender) AddFillerWith(options VideoOptions) error {
	options.LookAhead, options.Lattice = 0, LatticeOptions{}
	codecs, err := options.codecs(false)
	if err := cmp.Or(err, options.check()); err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	if options.Simulcast > 1 {
		return s.addSimulcast(codecs, options, func(ctx context.Context, l *layers) error { return l.sendFiller(ctx) })
	}
	send := func(ctx context.Context, t *videoTrack) error { return t.tick(ctx, newFiller(t).send) }
	return s.addVideo(codecs, options, send)
}

// tick calls send for each frame of filler.
func (t *videoTrack) tick(ctx context.Context, send func(captured time.Time, interval time.Duration) error) error {
	interval := fillerInterval
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case captured := <-ticker.C:
			if allowed := max(fillerInterval, adapt.Period(t.limits())); allowed != interval {
				interval = allowed
				ticker.Reset(interval)
			}
			if err := send(captured, interval); err != nil {
				return err
			}
		}
	}
}

type filler struct {
	track   *videoTrack
	buffers []budget.Buffer
	// sent is the codec of the last frame that was, and sinceKey how far that came after a key frame.
	sent     *codec.Codec
	sinceKey int
	data     []byte

	layers temporalLayers
	// number is the last frame's, and base that of the last in layer 0.
	number, base int64
}

func newFiller(t *videoTrack) *filler {
	return &filler{track: t, buffers: []budget.Buffer{t.share, &bucket{epoch: t.epoch}}}
}

func (f *filler) send(captured time.Time, interval time.Duration) error {
	t, format := f.track, f.track.terms().codec.Codec
	keyFrame := f.sent != format || t.feedback.keyIsDue()
	allowed := budget.For(t.plan(input{captured: captured, hard: true}, interval, keyFrame), f.buffers...)
	if allowed.Skip {
		t.stats.onSkip()
		return nil
	}
	f.data = format.Video.AppendFiller(f.data[:0], min(int(allowed.Aim), allowed.Most), keyFrame)
	if !allowed.Spend(len(f.data), codec.Finest) {
		t.stats.onSkip()
		return nil
	}
	if f.sent != format {
		f.sent, f.layers = format, t.temporalLayers(format.Video.FillerLayers)
	}
	f.sinceKey++
	if keyFrame {
		f.sinceKey = 0
	}
	if number := format.Video.NumberFiller; number != nil {
		number(f.data, f.sinceKey)
	}
	frame := format.Frame(f.data)
	if f.layers.count > 0 {
		f.layer(&frame)
	}
	return t.out.writeFrame(frame, captured, mark{})
}

// layer puts a frame in its temporal layer.
func (f *filler) layer(frame *codec.Frame) {
	f.number++
	frame.Number, frame.Numbered = f.number, true
	frame.Layer, _ = f.layers.next(reference.Choice{}, frame.Key)
	if !frame.Key {
		frame.References = []int64{f.base}
	}
	if frame.Layer == 0 {
		f.base = f.number
	}
	f.layers.onFrame(frame)
}
