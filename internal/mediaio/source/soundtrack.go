package source

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

// Soundtrack is the sound of a file whose video is played by other means. It begins
// when it is told to, and begins again whenever the video does, whatever its own length.
type Soundtrack struct {
	open   func() (Audio, error)
	length time.Duration
	start  chan time.Time

	// pass plays until ends. The next is opened meanwhile.
	pass     Audio
	ends     time.Time
	upcoming func() (Audio, error)
}

// OpenSoundtrack takes the length of the video. It returns once the first pass is ready to play.
func OpenSoundtrack(path string, length time.Duration, log *slog.Logger) (*Soundtrack, error) {
	s := &Soundtrack{
		open:   func() (Audio, error) { return OpenAudio(path, log) },
		length: length * (1 + minMovieLength/length), start: make(chan time.Time, 1),
	}
	s.upcoming = sync.OnceValues(s.open)
	if _, err := s.upcoming(); err != nil {
		return nil, err
	}
	return s, nil
}

// Start says when the first sample is due. It is called once, from any goroutine.
func (s *Soundtrack) Start(at time.Time) { s.start <- at }

// prepare closes a pass, if there is one, and opens another. Either can take long enough to be heard.
func (s *Soundtrack) prepare(ended Audio) {
	upcoming := sync.OnceValues(func() (Audio, error) {
		if ended != nil {
			_ = ended.Close() // it was only read
		}
		return s.open()
	})
	s.upcoming = upcoming
	go func() { _, _ = upcoming() }() // advance or Close takes the result
}

// advance waits for the start, and moves on to the next pass when that is due.
func (s *Soundtrack) advance(ctx context.Context) error {
	for s.pass == nil && (s.ends.IsZero() || time.Now().Before(s.ends)) {
		var begins <-chan time.Time
		if !s.ends.IsZero() {
			begins = time.After(time.Until(s.ends))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case s.ends = <-s.start:
		case <-begins:
		}
	}
	if time.Now().Before(s.ends) {
		return nil
	}
	next, err := s.upcoming()
	if err != nil {
		return err
	}
	s.prepare(s.pass)
	s.pass, s.ends = next, s.ends.Add(s.length)
	return nil
}

// ReadSamples implements Audio.
func (s *Soundtrack) ReadSamples(ctx context.Context, samples []int16) (time.Time, error) {
	if err := s.advance(ctx); err != nil {
		return time.Time{}, err
	}
	return s.pass.ReadSamples(ctx, samples)
}

// ReadStereo implements Audio.
func (s *Soundtrack) ReadStereo(ctx context.Context, samples []int16) (time.Time, error) {
	if err := s.advance(ctx); err != nil {
		return time.Time{}, err
	}
	return s.pass.ReadStereo(ctx, samples)
}

// Close implements Audio.
func (s *Soundtrack) Close() (err error) {
	if next, failed := s.upcoming(); failed == nil {
		err = next.Close()
	}
	if s.pass != nil {
		err = errors.Join(err, s.pass.Close())
	}
	return err
}
