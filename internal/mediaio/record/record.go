// Package record writes the media that a call receives to a file.
//
// Nothing is buffered and no format needs its ending, so a recording plays even
// if the process is killed.
package record

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// ErrEmpty is wrapped by Close when no media came that the format could take.
// The file, which no player would open, has then been removed.
var ErrEmpty = errors.New("nothing that this format holds was received")

// Recorder writes one file. Give it all the media of a call, coded and decoded,
// and it takes what its format holds. It is safe for concurrent use.
//
// Times are media times, on one timeline for both tracks. No argument is kept.
// A write that fails is logged at once. The rest are dropped, and Close reports it.
type Recorder struct {
	log    *slog.Logger
	mu     sync.Mutex
	file   *os.File
	format format
	closed bool
	err    error
}

// Check returns the error that Create would, and leaves no file behind.
func Check(path string) error {
	recorder, err := Create(path, slog.Default())
	if err != nil {
		return err
	}
	if err := recorder.Close(); !errors.Is(err, ErrEmpty) {
		return err
	}
	return nil
}

// Create starts a recording in the format that path's extension names. It never
// overwrites: if path exists, the error wraps fs.ErrExist.
func Create(path string, log *slog.Logger) (*Recorder, error) {
	newFormat, err := formatFor(path)
	if err != nil {
		return nil, describe(path, err)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("its folder does not exist")
	}
	if err != nil {
		return nil, describe(path, err)
	}
	return &Recorder{log: log, file: file, format: newFormat(output{file, file, file})}, nil
}

// HoldsVP8 reports whether WriteVP8 has any effect.
func (r *Recorder) HoldsVP8() bool {
	_, holds := r.format.(vp8Format)
	return holds
}

// WriteVP8 takes a whole frame. Those before the first key frame are dropped.
func (r *Recorder) WriteVP8(frame []byte, at time.Duration) {
	if f, ok := r.format.(vp8Format); ok && len(frame) > 0 {
		r.write(func() error { return f.writeVP8(frame, at) })
	}
}

// WritePicture takes a decoded 4:2:0 picture.
func (r *Recorder) WritePicture(picture *image.YCbCr, at time.Duration) {
	if f, ok := r.format.(pictureFormat); ok && picture != nil && !picture.Rect.Empty() {
		r.write(func() error { return f.writePicture(picture, at) })
	}
}

// WriteOpus takes a packet. One that is not Opus is dropped.
func (r *Recorder) WriteOpus(packet []byte, at time.Duration) {
	if f, ok := r.format.(opusFormat); ok && codec.OpusDuration(packet) > 0 {
		r.write(func() error { return f.writeOpus(packet, at) })
	}
}

// WriteSamples takes decoded mono sound at codec.SampleRate.
func (r *Recorder) WriteSamples(samples []int16, at time.Duration) {
	if f, ok := r.format.(sampleFormat); ok && len(samples) > 0 {
		r.write(func() error { return f.writeSamples(samples, at) })
	}
}

func (r *Recorder) write(write func() error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil || r.closed {
		return
	}
	if r.err = write(); r.err != nil {
		r.log.Error("the recording has stopped, and the call goes on", "reason", describe(r.file.Name(), r.err))
	}
}

// Close finishes the file, and returns the first error that writing it gave.
func (r *Recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.closed = true
		r.err = describe(r.file.Name(), r.finish())
	}
	return r.err
}

func (r *Recorder) finish() error {
	size, err := r.file.Seek(0, io.SeekCurrent)
	if r.err == nil && err == nil && size > 0 {
		err = r.format.finish()
	}
	if err := cmp.Or(r.err, err, r.file.Close()); err != nil || size > 0 {
		return err
	}
	return cmp.Or(os.Remove(r.file.Name()), ErrEmpty)
}

// describe puts the path, once, in front of the cause.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot record to %q: %w", path, err)
}
