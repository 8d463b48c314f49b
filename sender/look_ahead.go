package sender

import (
	"context"
	"image"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	// repeatAfter keeps frames coming from a screen that gives a picture only when it changes, so that it sharpens.
	repeatAfter = 120 * time.Millisecond
	// maxWaiting is the longest look-ahead at 60 frames a second.
	maxWaiting = 64
)

// delayLine holds pictures back, and gives them the time at which they leave it.
type delayLine struct {
	delay   time.Duration
	waiting chan input
	spare   sync.Pool
	// err is why waiting was closed.
	err         error
	last, ahead input
}

// delayed returns inputs that come a time later, and a function that stops the reading.
func delayed(ctx context.Context, read inputs, delay time.Duration) (inputs, func()) {
	d := &delayLine{delay: delay, waiting: make(chan input, maxWaiting)}
	ctx, cancel := context.WithCancel(ctx)
	var filling sync.WaitGroup
	filling.Go(func() { d.fill(ctx, read) })
	return d.next, func() {
		cancel()
		filling.Wait()
	}
}

func (d *delayLine) fill(ctx context.Context, read inputs) {
	defer close(d.waiting)
	for ctx.Err() == nil {
		in, err := read(ctx)
		if err != nil {
			d.err = err
			return
		}
		if len(d.waiting) < maxWaiting {
			spare, _ := d.spare.Get().(*image.YCbCr)
			in.picture, in.captured = picture.Copy(spare, in.picture), in.captured.Add(d.delay)
			d.waiting <- in
		}
	}
	d.err = ctx.Err()
}

func (d *delayLine) next(ctx context.Context) (input, error) {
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
			return input{}, ctx.Err()
		case in, open := <-waiting:
			if !open {
				return input{}, d.err
			}
			d.ahead = in
		case now := <-repeat:
			if d.ahead.picture == nil || d.ahead.captured.Sub(now) > repeatAfter/4 {
				d.last.captured = now
				return d.last, nil
			}
		case <-due:
			d.advance()
			// An encoder that has fallen behind skips ahead.
			if len(d.waiting) == 0 || time.Since(d.last.captured) < min(d.delay, repeatAfter) {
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
	d.last, d.ahead = d.ahead, input{}
}
