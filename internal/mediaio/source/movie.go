package source

import (
	"context"
	"errors"
	"image"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/child"
)

// minMovieLength leaves time to start the next pass's ffmpeg.
const minMovieLength = 500 * time.Millisecond

// moviePass has ffmpeg read a file once. The output that goes nowhere takes both
// streams, since ffmpeg counts time in some formats from the first one in use.
var moviePass = []string{
	"-i", child.InheritedFile, "-map", videoStream + "?", "-map", soundStream + "?",
	"-c", "copy", "-t", "0", "-f", "null", "-",
}

// movie is what the video and the sound of one file share. ffmpeg would loop
// each at its own length, so they are looped here, at the longer one's.
type movie struct {
	path  string
	warn  func(fault string)
	clock fileClock

	mu       sync.Mutex
	longest  time.Duration
	measured int // how many of the two have come to their end
}

func movieInputs(path string, log *slog.Logger) (input[*image.YCbCr], input[[]float32]) {
	m := &movie{path: path, warn: warnOnce(log), longest: minMovieLength}
	silence := make([]float32, codec.Stereo.Samples(time.Millisecond))
	pictures := movieTrack[*image.YCbCr]{
		movie: m, medium: videoMedium,
		ticks: func(*image.YCbCr) int64 { return 1 },
		pad:   func(last *image.YCbCr) *image.YCbCr { return last },
	}
	sound := movieTrack[[]float32]{
		movie: m, medium: soundMedium,
		ticks: func(block []float32) int64 { return int64(len(block) / channels) },
		pad:   func([]float32) []float32 { return silence },
	}
	return input[*image.YCbCr]{open: pictures.open, clock: &m.clock},
		input[[]float32]{open: sound.open, clock: &m.clock}
}

func (m *movie) measure(length time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.longest = max(m.longest, length)
	m.measured++
}

func (m *movie) length() (length time.Duration, known bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.longest, m.measured == 2
}

// movieTrack decodes one of a movie's two media, and pads each pass to the movie's length.
type movieTrack[T any] struct {
	decoder[T]
	movie  *movie
	medium medium[T]
	ticks  func(unit T) int64
	pad    func(last T) T

	ctx    context.Context
	cancel context.CancelFunc
	// The next pass is opened while this one plays, so they take the files by turns.
	files    [2]*os.File
	upcoming func() (decoder[T], error)

	passes  int64 // begun so far
	padding bool
	last    T
	// decoded is the tick at which the pass has got, and played the one at which the output has.
	decoded, played int64
}

func (t *movieTrack[T]) open(ctx context.Context) (_ decoder[T], release func(), err error) {
	t.ctx, t.cancel = context.WithCancel(ctx)
	for i := 0; i < len(t.files) && err == nil; i++ {
		t.files[i], err = os.Open(t.movie.path)
	}
	if err == nil {
		t.prepare()
		err = t.beginPass(0)
	}
	if err != nil {
		t.close()
		return nil, nil, err
	}
	return t, t.close, nil
}

func (t *movieTrack[T]) prepare() {
	file := t.files[t.passes%2]
	upcoming := sync.OnceValues(func() (decoder[T], error) {
		return convertFile(t.ctx, t.medium, conversion{input: moviePass, file: file, warn: t.movie.warn})
	})
	t.upcoming = upcoming
	go func() { _, _ = upcoming() }() // beginPass or close takes the result
}

func (t *movieTrack[T]) beginPass(tick int64) error {
	pass, err := t.upcoming()
	if err != nil {
		return err
	}
	t.decoder, t.decoded, t.padding = pass, tick, false
	t.passes++
	t.prepare()
	return nil
}

func (t *movieTrack[T]) next() (unit T, err error) {
	unit, err = t.advance()
	if err == nil {
		t.last = unit
		t.played += t.ticks(unit)
	}
	return unit, err
}

func (t *movieTrack[T]) advance() (none T, err error) {
	for t.ctx.Err() == nil {
		if t.padding {
			length, known := t.movie.length()
			start := t.rate().tickAt(time.Duration(t.passes)*length + t.rate().duration(1)/2)
			if !known || t.played < start {
				return t.pad(t.last), nil
			}
			if err := t.beginPass(start); err != nil {
				return none, err
			}
		}
		unit, err := t.decoder.next()
		if err != nil {
			t.endPass(err)
			continue
		}
		// Padding can overrun while the length is not yet known, and then takes the unit's place.
		t.decoded += t.ticks(unit)
		if t.decoded-t.ticks(unit)/2 > t.played {
			return unit, nil
		}
	}
	return none, t.ctx.Err()
}

func (t *movieTrack[T]) endPass(err error) {
	if !errors.Is(err, io.EOF) && t.ctx.Err() == nil {
		t.movie.warn(err.Error())
	}
	t.padding = true
	if t.passes == 1 {
		t.movie.measure(t.rate().duration(t.decoded))
	}
}

func (t *movieTrack[T]) close() {
	t.cancel()
	if t.decoder != nil {
		t.decoder.close()
	}
	if t.upcoming != nil {
		if pass, err := t.upcoming(); err == nil {
			pass.close()
		}
	}
	for _, file := range t.files {
		file.Close()
	}
}
