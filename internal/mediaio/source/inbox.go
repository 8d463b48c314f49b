package source

import (
	"context"
	"image"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// signal wakes the one goroutine that waits for it, now or later.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// inbox hands media from a writer that never blocks to a reader that does.
type inbox struct {
	mu      sync.Mutex
	changed signal
	err     error
}

// end makes reads fail with err once they have taken what is left.
func (b *inbox) end(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.err = err
	b.changed.send()
}

// await calls take, with the lock held, until it succeeds.
func (b *inbox) await(ctx context.Context, take func() bool) error {
	for ctx.Err() == nil {
		b.mu.Lock()
		taken, err := take(), b.err
		b.mu.Unlock()
		if taken {
			return nil
		}
		if err != nil {
			return err
		}
		select {
		case <-b.changed:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// pictureInbox keeps the newest picture.
type pictureInbox struct {
	inbox
	newest, lent *image.YCbCr
	captured     time.Time
	unread       bool
}

func newPictureInbox() *pictureInbox {
	return &pictureInbox{inbox: inbox{changed: newSignal()}}
}

func (b *pictureInbox) put(p *image.YCbCr, captured time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.newest = picture.Copy(b.newest, p)
	b.captured, b.unread = captured, true
	b.changed.send()
}

func (b *pictureInbox) read(ctx context.Context) (picture *image.YCbCr, captured time.Time, err error) {
	err = b.await(ctx, func() bool {
		if !b.unread {
			return false
		}
		b.newest, b.lent, b.unread = b.lent, b.newest, false
		picture, captured = b.lent, b.captured
		return true
	})
	return picture, captured, err
}

// sampleInbox queues stereo sound, and drops the oldest beyond maxLag.
type sampleInbox struct {
	inbox
	queue    []int16
	until    time.Time // when the sample after the queue is due
	readSize int
}

func newSampleInbox() *sampleInbox {
	return &sampleInbox{inbox: inbox{changed: newSignal()}}
}

func (b *sampleInbox) put(samples []int16, captured time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queue = append(b.queue, samples...)
	b.queue = b.queue[max(0, len(b.queue)-b.readSize-codec.Stereo.Samples(maxLag)):]
	b.until = captured.Add(codec.Stereo.Length(samples))
	b.changed.send()
}

// read blocks until it can fill samples.
func (b *sampleInbox) read(ctx context.Context, samples []int16, layout codec.Layout) (captured time.Time, err error) {
	err = b.await(ctx, func() bool {
		b.readSize = asStereo(samples, layout)
		isRemainder := b.err != nil && len(b.queue) > 0
		if len(b.queue) < b.readSize && !isRemainder {
			return false
		}
		captured = b.until.Add(-codec.Stereo.Length(b.queue))
		b.pop(samples, layout)
		return true
	})
	return captured, err
}

// pop fills samples from the queue, then with silence. The caller holds the lock.
func (b *sampleInbox) pop(samples []int16, layout codec.Layout) {
	count := min(len(b.queue), asStereo(samples, layout))
	filled := layout.Append(samples[:0], b.queue[:count], codec.Stereo)
	clear(samples[len(filled):])
	b.queue = b.queue[count:]
}

// asStereo returns how many samples of stereo last as long as some in a layout.
func asStereo(samples []int16, layout codec.Layout) int {
	return len(samples) / layout.Channels() * channels
}
