package call

import (
	"errors"
	"fmt"
	"image"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/play"
	"github.com/vtpeer/vtpeer/internal/record"
	"github.com/vtpeer/vtpeer/internal/source"
	"github.com/vtpeer/vtpeer/receiver"
)

// media is where a call's pictures and sound come from, and go.
type media struct {
	tracks atomic.Int32

	mu          sync.Mutex
	sources     []io.Closer
	videoEchoes []*source.VideoEcho
	audioEcho   *source.AudioEcho
	recorder    *record.Recorder
	player      *play.Player
	// began is when the first track came, and playing holds the kinds that have.
	began   time.Time
	playing map[webrtc.RTPCodecType]bool
}

// CheckSources opens and closes a call's sources, so that a bad one is found before anyone calls.
func CheckSources(config Config) error {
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

// addSources adds as many of the configured tracks as the peer takes.
func (c *Call) addSources(videos, audios int) (err error) {
	wantsAudio := c.config.Audio != None && audios > 0
	var audio source.Audio
	for _, name := range c.config.Video {
		if name == None || videos == 0 {
			continue
		}
		videos--
		if wantsAudio && audio == nil && name != Echo && name != Filler && source.IsOneFile(name, c.config.Audio) {
			audio, err = c.addMovie(name)
		} else {
			err = c.addVideo(name)
		}
		if err != nil {
			return err
		}
	}
	if wantsAudio && audio == nil {
		audio, err = c.media.openAudio(c.config)
	}
	if !wantsAudio || err != nil {
		return err
	}
	return c.sender.AddAudio(audio)
}

// addMovie adds a file's video, and returns the sound that is in sync with it.
func (c *Call) addMovie(path string) (source.Audio, error) {
	video, audio, err := c.media.openMovie(path, c.config)
	if err != nil {
		return nil, err
	}
	return audio, c.sender.AddVideo(video)
}

func (c *Call) addVideo(name string) error {
	if name == Filler {
		return c.sender.AddFiller()
	}
	video, err := c.media.openVideo(name, c.config)
	if err != nil {
		return err
	}
	return c.sender.AddVideo(video)
}

func (c *Call) onTrack(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	// One section can hold any number of simulcast layers, each of which would get a decoder.
	if c.media.tracks.Add(1) > maxSections {
		return
	}
	c.spawn(func() {
		sink, err := c.sinkFor(track.Kind())
		if err == nil {
			err = c.receiver.Play(track, from, sink)
		}
		if err != nil {
			c.end(err)
		}
	})
}

// sinkFor gives the first track of each kind to the echo, the recording and the player.
func (c *Call) sinkFor(kind webrtc.RTPCodecType) (receiver.Sink, error) {
	m := &c.media
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.playing[kind] {
		return receiver.Sink{}, nil
	}
	if m.playing == nil {
		m.playing, m.began = map[webrtc.RTPCodecType]bool{}, time.Now()
		if err := c.startRecording(); err != nil {
			return receiver.Sink{}, err
		}
		if c.config.Play {
			m.player = play.New(fmt.Sprint("vtpeer: call ", c.config.Number), c.log)
		}
	}
	m.playing[kind] = true

	recorder, player, began, videoEchoes, audioEcho := m.recorder, m.player, m.began, m.videoEchoes, m.audioEcho
	// A peer's timestamps must not run ahead of the clock, or the gaps that they leave would fill the disk.
	at := func(captured time.Time) time.Duration { return min(captured.Sub(began), time.Since(began)+time.Second) }
	sink := receiver.Sink{
		OnPicture: func(picture *image.YCbCr, captured time.Time) {
			for _, echo := range videoEchoes {
				echo.WritePicture(picture)
			}
			if player != nil {
				player.WritePicture(picture)
			}
			if recorder != nil {
				recorder.WritePicture(picture, at(captured))
			}
		},
		OnSamples: func(samples []int16, captured time.Time) {
			if audioEcho != nil {
				audioEcho.WriteSamples(samples)
			}
			if player != nil {
				player.WriteSamples(samples)
			}
			if recorder != nil {
				recorder.WriteSamples(samples, at(captured))
			}
		},
	}
	if recorder != nil {
		write := recorder.WriteOpus
		if kind == webrtc.RTPCodecTypeVideo {
			write = recorder.WriteVP8
		}
		sink.OnFrame = func(frame []byte, captured time.Time) { write(frame, at(captured)) }
	}
	return sink, nil
}

// startRecording takes the first name that is free, of x.webm, x-2.webm and so on.
func (c *Call) startRecording() (err error) {
	if c.config.Record == "" {
		return nil
	}
	path, extension := c.config.Record, filepath.Ext(c.config.Record)
	for number := 2; ; number++ {
		if c.media.recorder, err = record.Create(path, c.log); !errors.Is(err, fs.ErrExist) {
			break
		}
		path = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(c.config.Record, extension), number, extension)
	}
	if err == nil {
		c.log.Info("recording", "file", path)
	}
	return err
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
