package sender

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

const fillerInterval = time.Second / 30

// AddFiller adds a video track that needs no encoder: a tiny, blank picture, 30 times a second or as
// often as the peer allows, padded to the size that the controller does.
func (s *Sender) AddFiller() error { return s.AddFillerWith(VideoOptions{}) }

// AddFillerWith is AddFiller with options, of which it has no use for LookAhead and Lattice.
// Filler can be in any video codec that a receiver here can take, H.265 included, in any build.
func (s *Sender) AddFillerWith(options VideoOptions) error {
	options.LookAhead, options.Lattice = 0, LatticeOptions{}
	codecs, err := options.codecs(false)
	if err := cmp.Or(err, options.check()); err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	send := func(ctx context.Context, t *videoTrack) error { return t.sendFiller(ctx) }
	return s.addVideo(codecs, options, send)
}

func (t *videoTrack) sendFiller(ctx context.Context) error {
	f := filler{track: t, buffers: []budget.Buffer{t.share, &buckets{track: t.track}}}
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
			if err := f.send(captured, interval); err != nil {
				return err
			}
		}
	}
}

type filler struct {
	track   *videoTrack
	buffers []budget.Buffer
	// sent is the codec of the last frame that was.
	sent *codec.Codec
	data []byte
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
	f.sent = format
	return t.out.writeFrame(format.Frame(f.data), captured, mark{})
}
