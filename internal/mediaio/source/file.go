package source

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"os"
	"sync"

	"github.com/vtpeer/vtpeer/internal/mediaio/child"
)

// loopedFile decodes a regular file over and over.
type loopedFile[T any] struct {
	decoder[T]
	medium medium[T]
	file   *os.File
	warn   func(fault string)
	ctx    context.Context // ends ffmpeg, and so a call to next that waits for it
}

func fileOpener[T any](m medium[T], path string, log *slog.Logger) opener[T] {
	return func(ctx context.Context) (decoder[T], func(), error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, nil, err
		}
		loop := &loopedFile[T]{medium: m, file: file, warn: warnOnce(log), ctx: ctx}
		if err := loop.rewind(); err != nil {
			loop.close()
			return nil, nil, err
		}
		return loop, loop.close, nil
	}
}

func (l *loopedFile[T]) rewind() (err error) {
	l.endPass()
	l.decoder, err = l.medium.decode(io.NewSectionReader(l.file, 0, math.MaxInt64))
	if errors.Is(err, errForeign) {
		// ffmpeg loops without a pause, and ends only if it cannot seek in this format.
		input := []string{"-stream_loop", "-1", "-i", child.InheritedFile}
		l.decoder, err = convertFile(l.ctx, l.medium, conversion{input: input, file: l.file, warn: l.warn})
	}
	return err
}

// convertFile has ffmpeg read a file from its start.
func convertFile[T any](ctx context.Context, m medium[T], job conversion) (decoder[T], error) {
	// On macOS the child shares the file's offset.
	if _, err := job.file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	return startFFmpeg(ctx, m, job, m.timedOutput)
}

func (l *loopedFile[T]) next() (T, error) {
	unit, err := l.decoder.next()
	if err == nil || l.ctx.Err() != nil {
		return unit, err
	}
	if !errors.Is(err, io.EOF) {
		l.warn(err.Error())
	}
	if err := l.rewind(); err != nil {
		return unit, err
	}
	return l.decoder.next()
}

func (l *loopedFile[T]) endPass() {
	if l.decoder != nil {
		l.decoder.close()
	}
}

func (l *loopedFile[T]) close() {
	l.endPass()
	l.file.Close()
}

// warnOnce returns a function that logs only its first fault, as a loop meets the same ones again.
func warnOnce(log *slog.Logger) func(fault string) {
	var once sync.Once
	return func(fault string) {
		once.Do(func() { log.Warn("playing only what can be read of the input", "fault", fault) })
	}
}
