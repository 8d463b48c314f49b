package sender

import (
	"context"
	"image"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/statmux"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// shot is a picture, with the look-ahead stage's verdict on it.
type shot struct {
	picture  *image.YCbCr
	captured time.Time
	hard     bool
}

func readShot(ctx context.Context, source VideoSource) (s shot, err error) {
	if s.picture, s.captured, err = source.ReadPicture(ctx); err == nil {
		err = codec.CheckPicture(s.picture)
	}
	return s, err
}

// shots gives a picture that is valid until the next call.
type shots func(context.Context) (shot, error)

// measured tells the sharing of each picture's demand.
func (t *track) measured(source VideoSource) shots {
	var meter statmux.Meter
	return func(ctx context.Context) (shot, error) {
		s, err := readShot(ctx, source)
		if err == nil && t.sharing.several() {
			bits := meter.Look(s.picture)
			t.sharing.tell(func(now time.Duration) { s.hard = t.share.Look(now, bits) })
		}
		return s, err
	}
}

const (
	// repeatAfter keeps frames coming from a screen that gives a picture only when it changes, so that it sharpens.
	repeatAfter = 120 * time.Millisecond
	// maxWaiting is the longest look-ahead at 60 frames a second.
	maxWaiting = 64
)

// delayLine holds pictures back, and gives them the time at which they leave it.
type delayLine struct {
	waiting chan shot
	spare   sync.Pool
	// err is why waiting was closed.
	err         error
	last, ahead shot
}

// delayed returns shots that come a time later, and a function that stops the reading.
func delayed(ctx context.Context, read shots, delay time.Duration) (shots, func()) {
	d := &delayLine{waiting: make(chan shot, maxWaiting)}
	ctx, cancel := context.WithCancel(ctx)
	var filling sync.WaitGroup
	filling.Go(func() { d.fill(ctx, read, delay) })
	return d.next, func() {
		cancel()
		filling.Wait()
	}
}

func (d *delayLine) fill(ctx context.Context, read shots, delay time.Duration) {
	defer close(d.waiting)
	for d.err = ctx.Err(); d.err == nil; {
		var s shot
		if s, d.err = read(ctx); d.err == nil && len(d.waiting) < maxWaiting {
			spare, _ := d.spare.Get().(*image.YCbCr)
			d.waiting <- shot{picture.Copy(spare, s.picture), s.captured.Add(delay), s.hard}
		}
		if d.err == nil {
			d.err = ctx.Err()
		}
	}
}

func (d *delayLine) next(ctx context.Context) (shot, error) {
	var repeat <-chan time.Time
	if d.last.picture != nil {
		repeat = time.After(repeatAfter)
	}
	for {
		waiting, due := d.waiting, (<-chan time.Time)(nil)
		if d.ahead.picture != nil {
			waiting, due = nil, time.After(time.Until(d.ahead.captured))
		}
		select {
		case <-ctx.Done():
			return shot{}, ctx.Err()
		case s, open := <-waiting:
			if d.ahead = s; !open {
				return shot{}, d.err
			}
		case now := <-repeat:
			if d.ahead.picture == nil || d.ahead.captured.Sub(now) > repeatAfter/4 {
				d.last.captured = now
				return d.last, nil
			}
		case <-due:
			// An encoder that has fallen behind skips ahead.
			if d.advance(); len(d.waiting) == 0 || time.Since(d.last.captured) < repeatAfter {
				return d.last, nil
			}
		}
	}
}

func (d *delayLine) advance() {
	if d.last.picture != nil {
		d.spare.Put(d.last.picture)
	}
	if !d.ahead.captured.After(d.last.captured) {
		d.ahead.captured = d.last.captured.Add(time.Millisecond) // it was captured before a repeat left
	}
	d.last, d.ahead = d.ahead, shot{}
}
