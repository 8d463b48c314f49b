package source

import (
	"context"
	"errors"
	"fmt"
	"image"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

var errEnded = errors.New("it ended")

// connection is one run of ffmpeg on a URL, with an output for each medium.
type connection struct {
	ffmpeg   *ffmpeg
	watchdog watchdog
	tie      tie
	// opened gets a result from each output, once that has delivered or failed.
	opened  chan error
	playing sync.WaitGroup
	wasLive atomic.Bool
	end     context.CancelFunc
}

// connect returns once each medium has begun.
func (r *remote) connect(ctx context.Context) (*connection, error) {
	var outputs [][]string
	if r.video {
		outputs = append(outputs, videoMedium.timedOutput)
	}
	if r.sound {
		outputs = append(outputs, soundMedium.timedOutput)
	}
	job := conversion{input: slices.Concat(r.options, []string{"-i", r.address}), url: r.address, warn: r.warn}
	child, err := launch(ctx, job, outputs...)
	if err != nil {
		return nil, err
	}
	c := &connection{ffmpeg: child, opened: make(chan error, len(outputs))}
	c.watchdog = watchdog{readers: len(outputs), limit: r.stall, act: child.kill}
	ctx, c.end = context.WithCancel(ctx)
	// One output is read while the other is awaited, or ffmpeg would block on it.
	if r.video {
		same := func(d decoder[*image.YCbCr]) decoder[*image.YCbCr] { return d }
		c.playing.Go(func() { playOutput(ctx, c, videoMedium, 0, same, keepPicture, r.pictures) })
	}
	if r.sound {
		c.playing.Go(func() { playOutput(ctx, c, soundMedium, len(outputs)-1, newResampler, keepSamples, r.samples) })
	}
	for range outputs {
		if err := <-c.opened; err != nil {
			c.end()
			_ = c.wait() // err says more
			return nil, err
		}
	}
	return c, nil
}

// playOutput plays one of ffmpeg's outputs to its end, after convert has turned it into the audience's units.
func playOutput[Decoded, Unit any](
	ctx context.Context, c *connection, m medium[Decoded], index int,
	convert func(decoder[Decoded]) decoder[Unit], keep func(Unit) (Unit, int), to *audience[Unit],
) {
	output, err := awaitOutput(c.ffmpeg, m, index)
	c.opened <- err
	if err != nil {
		return
	}
	defer output.close()
	player := newStreamPlayer(to, keep)
	player.tie, player.place = &c.tie, index
	_ = player.play(ctx, watched[Unit]{convert(output), &c.watchdog}) // ffmpeg tells why it ended
	if player.wasLive {
		c.wasLive.Store(true)
	}
}

// wait returns once all has been played. The error is nil after a clean end.
func (c *connection) wait() error {
	c.playing.Wait()
	c.end()
	switch {
	case c.watchdog.hasActed.Load():
		return fmt.Errorf("nothing came for %v", c.watchdog.limit)
	case c.ffmpeg.hasWarned.Load():
		return errEnded // its complaint is an old one, and need not be the cause
	case c.ffmpeg.complaint() != "":
		return fmt.Errorf("ffmpeg: %s", c.ffmpeg.complaint())
	}
	return nil
}

// watchdog acts once all of some readers have waited for too long. One alone may wait for the other to make room.
type watchdog struct {
	readers  int
	limit    time.Duration
	act      func()
	hasActed atomic.Bool

	mu      sync.Mutex
	waiting int
	timer   *time.Timer
}

// add counts readers that begin to wait, or with a negative number, cease to.
func (w *watchdog) add(count int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.timer != nil {
		w.timer.Stop()
	}
	w.waiting += count
	if w.waiting == w.readers {
		w.timer = time.AfterFunc(w.limit, func() {
			w.hasActed.Store(true)
			w.act()
		})
	}
}

// watched is a decoder whose waits a watchdog counts.
type watched[T any] struct {
	decoder[T]
	watchdog *watchdog
}

func (w watched[T]) next() (T, error) {
	w.watchdog.add(1)
	defer w.watchdog.add(-1)
	return w.decoder.next()
}
