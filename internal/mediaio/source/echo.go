package source

import (
	"context"
	"image"
	"io"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// VideoEcho is a Video that returns the pictures written to it, as they come.
type VideoEcho struct{ inbox *pictureInbox }

// NewVideoEcho returns an echo whose reads block until there is a picture.
func NewVideoEcho() *VideoEcho { return &VideoEcho{newPictureInbox()} }

// WritePicture copies a 4:2:0 picture in place of any that has not been read.
// It never blocks, and may be called during a read.
func (e *VideoEcho) WritePicture(picture *image.YCbCr) { e.inbox.put(picture, time.Now()) }

// ReadPicture returns the newest picture and the time at which it was written.
func (e *VideoEcho) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	return e.inbox.read(ctx)
}

// Relays tells package sender that these pictures are not originals.
func (*VideoEcho) Relays() {}

// Close makes a read that would block return io.EOF.
func (e *VideoEcho) Close() error {
	e.inbox.end(io.EOF)
	return nil
}

// AudioEcho is an Audio that returns the sound written to it, at a steady pace.
type AudioEcho struct {
	inbox    *sampleInbox
	schedule schedule
	// spare is of the samples that each read leaves.
	spare lowest[int]
}

// NewAudioEcho returns an echo that is silent until it is written to.
func NewAudioEcho() *AudioEcho {
	return &AudioEcho{inbox: newSampleInbox(), schedule: schedule{rate: sampleRate, tolerance: maxLag}}
}

// WriteSamples queues a copy of stereo samples, of which the newest 200 ms are kept.
// It never blocks, and may be called during a read.
func (e *AudioEcho) WriteSamples(samples []int16) { e.inbox.put(samples, time.Now()) }

// ReadSamples fills samples from the queue, and with silence where that runs out.
func (e *AudioEcho) ReadSamples(ctx context.Context, samples []int16) (time.Time, error) {
	return e.read(ctx, samples, codec.Mono)
}

// ReadStereo is ReadSamples for both channels.
func (e *AudioEcho) ReadStereo(ctx context.Context, samples []int16) (time.Time, error) {
	return e.read(ctx, samples, codec.Stereo)
}

func (e *AudioEcho) read(ctx context.Context, samples []int16, layout codec.Layout) (time.Time, error) {
	_, captured, err := e.schedule.wait(ctx, len(samples)/layout.Channels())
	if err != nil {
		return time.Time{}, err
	}
	e.inbox.mu.Lock()
	defer e.inbox.mu.Unlock()
	e.inbox.pop(samples, layout)
	// What a burst has left would keep the sound behind the picture for good.
	if excess := e.spare.add(len(e.inbox.queue)); excess > asStereo(samples, layout) {
		e.inbox.queue = e.inbox.queue[excess:]
	}
	return captured, nil
}

// Close implements Audio. There is nothing to free.
func (*AudioEcho) Close() error { return nil }
