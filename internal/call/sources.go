package call

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/sender"
)

// sources opens a call's pictures and sound by name, and closes them.
type sources struct {
	log    *slog.Logger
	camera source.Camera
	// echo matches the first video received with the first that is sent, if watched is set.
	echo fidelity.Echo

	mu          sync.Mutex
	open        []io.Closer
	videoEchoes []*source.VideoEcho
	audioEcho   *source.AudioEcho
	watched     bool
}

// CheckSources opens and closes a call's sources, so that a bad one is found before anyone calls.
func CheckSources(config Config) error {
	held, err := HoldSources(config)
	if err != nil {
		return err
	}
	return held.Close()
}

// HoldSources is CheckSources for a call that is about to be made. It stays connected
// to URLs until the result is closed, which spares the call a second connection.
func HoldSources(config Config) (_ io.Closer, err error) {
	if err := checkCodecs(config); err != nil {
		return nil, err
	}
	held, tried := &sources{log: config.Log}, &sources{log: config.Log, camera: config.Camera}
	defer func() {
		if err = errors.Join(err, tried.Close()); err != nil {
			_ = held.Close() // they were only read
		}
	}()
	opener := func(name string) *sources {
		if source.IsURL(name) {
			return held
		}
		return tried
	}
	for _, name := range config.Video {
		switch {
		case !needsEncoder(name):
		case name == config.Audio && source.IsURL(name):
			_, _, err = held.openBoth(name)
		default:
			_, err = opener(name).openVideo(name)
		}
		if err != nil {
			return nil, err
		}
	}
	if config.Audio != None {
		_, err = opener(config.Audio).openAudio(config.Audio)
	}
	return held, err
}

func (s *sources) openVideo(name string) (source.Video, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if name == Echo {
		echo := source.NewVideoEcho()
		s.open, s.videoEchoes = append(s.open, echo), append(s.videoEchoes, echo)
		return echo, nil
	}
	video, err := source.OpenVideoWith(name, s.camera, s.log)
	if err != nil {
		return nil, fmt.Errorf("--video: %w", err)
	}
	s.open = append(s.open, video)
	return video, nil
}

func (s *sources) openAudio(name string) (source.Audio, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if name == Echo {
		s.audioEcho = source.NewAudioEcho()
		s.open = append(s.open, s.audioEcho)
		return s.audioEcho, nil
	}
	audio, err := source.OpenAudio(name, s.log)
	if err != nil {
		return nil, fmt.Errorf("--audio: %w", err)
	}
	s.open = append(s.open, audio)
	return audio, nil
}

func (s *sources) openBoth(name string) (source.Video, source.Audio, error) {
	video, audio, err := source.OpenBoth(name, s.log)
	if err != nil {
		return nil, nil, fmt.Errorf("--video and --audio: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = append(s.open, video, audio)
	return video, audio, nil
}

// keep closes a source with the others.
func (s *sources) keep(opened io.Closer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = append(s.open, opened)
}

// echoes returns the sources that send back what is received.
func (s *sources) echoes() ([]*source.VideoEcho, *source.AudioEcho) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.videoEchoes, s.audioEcho
}

// watch shows the first source's pictures to the search for an echo.
func (s *sources) watch(video source.Video) sender.VideoSource {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, isEcho := video.(*source.VideoEcho); isEcho || s.watched {
		return video
	}
	s.watched = true
	return watchedVideo{video, &s.echo}
}

type watchedVideo struct {
	source.Video
	echo *fidelity.Echo
}

func (w watchedVideo) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	picture, captured, err := w.Video.ReadPicture(ctx)
	if err == nil {
		w.echo.OnSent(picture, captured)
	}
	return picture, captured, err
}

// Close closes all that have been opened.
func (s *sources) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, open := range s.open {
		err = errors.Join(err, open.Close())
	}
	return err
}
