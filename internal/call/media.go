package call

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/mediaio/play"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/sender"
)

// media is where a call's pictures and sound come from, and go.
type media struct {
	tracks atomic.Int32
	// sections has the index of each received SSRC's.
	sections sync.Map

	mu          sync.Mutex
	sources     []io.Closer
	videoEchoes []*source.VideoEcho
	audioEcho   *source.AudioEcho
	recorder    *record.Recorder
	player      *play.Player
	// echo matches the first video received with the first that is sent, if watched is set.
	echo    fidelity.Echo
	watched bool
	// began is when the first track came, and playing holds the kinds that have.
	began   time.Time
	playing map[webrtc.RTPCodecType]bool
}

// CheckSources opens and closes a call's sources, so that a bad one is found before anyone calls.
func CheckSources(config Config) error {
	if err := checkCodecs(config); err != nil {
		return err
	}
	var m media
	for _, name := range config.Video {
		if name != None && name != Filler {
			if _, err := m.openVideo(name, config); err != nil {
				return errors.Join(err, m.close(config.Log))
			}
		}
	}
	if config.Audio != None {
		if _, err := m.openAudio(config); err != nil {
			return errors.Join(err, m.close(config.Log))
		}
	}
	return m.close(config.Log)
}

func (m *media) openVideo(name string, config Config) (video source.Video, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if name == Echo {
		echo := source.NewVideoEcho()
		video, m.videoEchoes = echo, append(m.videoEchoes, echo)
	} else if video, err = source.OpenVideo(name, config.Log); err != nil {
		return nil, fmt.Errorf("--video: %w", err)
	}
	m.sources = append(m.sources, video)
	return video, nil
}

func (m *media) openAudio(config Config) (audio source.Audio, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if config.Audio == Echo {
		m.audioEcho = source.NewAudioEcho()
		audio = m.audioEcho
	} else if audio, err = source.OpenAudio(config.Audio, config.Log); err != nil {
		return nil, fmt.Errorf("--audio: %w", err)
	}
	m.sources = append(m.sources, audio)
	return audio, nil
}

func (m *media) openMovie(path string, config Config) (source.Video, source.Audio, error) {
	video, audio, err := source.OpenMovie(path, config.Log)
	if err != nil {
		return nil, nil, fmt.Errorf("--video and --audio: %w", err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sources = append(m.sources, video, audio)
	return video, audio, nil
}

// watch shows the first source's pictures to the search for an echo.
func (m *media) watch(video source.Video) sender.VideoSource {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, isEcho := video.(*source.VideoEcho); isEcho || m.watched {
		return video
	}
	m.watched = true
	return watchedVideo{video, &m.echo}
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

func (m *media) close(log *slog.Logger) (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, open := range m.sources {
		err = errors.Join(err, open.Close())
	}
	if m.player != nil {
		m.player.Close()
	}
	if m.recorder == nil {
		return err
	}
	recorded := m.recorder.Close()
	if errors.Is(recorded, record.ErrEmpty) {
		log.Warn("no recording was kept", "reason", recorded)
		return err
	}
	return errors.Join(err, recorded)
}
