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
	log *slog.Logger
	// echo matches the first video received with the first that is sent, if watched is set.
	echo fidelity.Echo

	mu          sync.Mutex
	open        []io.Closer
	videoEchoes []*source.VideoEcho
	audioEcho   *source.AudioEcho
	watched     bool
}

// CheckSources opens and closes a call's sources, so that a bad one is found before anyone calls.
func CheckSources(config Config) (err error) {
	if err := checkCodecs(config); err != nil {
		return err
	}
	s := sources{log: config.Log}
	defer func() { err = errors.Join(err, s.close()) }()
	for _, name := range config.Video {
		if name == None || name == Filler {
			continue
		}
		if _, err := s.openVideo(name); err != nil {
			return err
		}
	}
	if config.Audio != None {
		_, err = s.openAudio(config.Audio)
	}
	return err
}

func (s *sources) openVideo(name string) (source.Video, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if name == Echo {
		echo := source.NewVideoEcho()
		s.open, s.videoEchoes = append(s.open, echo), append(s.videoEchoes, echo)
		return echo, nil
	}
	video, err := source.OpenVideo(name, s.log)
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

func (s *sources) openMovie(path string) (source.Video, source.Audio, error) {
	video, audio, err := source.OpenBoth(path, s.log)
	if err != nil {
		return nil, nil, fmt.Errorf("--video and --audio: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = append(s.open, video, audio)
	return video, audio, nil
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

func (s *sources) close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, open := range s.open {
		err = errors.Join(err, open.Close())
	}
	return err
}
