// Package broadcast runs a server's channels: each video, and the sound, is encoded once for all viewers.
package broadcast

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/sender"
)

// Config describes a Station.
type Config struct {
	Video []string
	// Names are those of the first channels. The others are named after their sources.
	Names   []string
	Camera  source.Camera
	Audio   string
	Sound   sender.AudioOptions
	Options sender.ChannelOptions
	Log     *slog.Logger
}

// Station is a set of running channels. It is safe for concurrent use.
type Station struct {
	names    []string
	channels []*sender.Channel
	ended    []atomic.Bool
	sound    *sender.AudioChannel

	sources []io.Closer
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Check says what is wrong with a config, without opening anything.
func (c Config) Check() error {
	for _, name := range c.Video {
		if name == call.Echo || name == call.Filler || name == call.None {
			return fmt.Errorf("--video %s cannot be a channel; give pattern, a file, a pipe or a camera", name)
		}
	}
	if c.Audio == call.Echo {
		return errors.New("--audio echo cannot be broadcast; give tone, none, a file or a microphone")
	}
	if len(c.Names) > len(c.Video) {
		return fmt.Errorf("--channel has %d names, for %d --video", len(c.Names), len(c.Video))
	}
	for i, name := range c.Names {
		if name == "" || name != strings.TrimSpace(name) || slices.Contains(c.Names[:i], name) {
			return fmt.Errorf("--channel: the name %q is empty, has a space at an end, or is given twice", name)
		}
	}
	return nil
}

func (c Config) names() []string {
	names := slices.Clone(c.Names)
	for _, video := range c.Video[len(names):] {
		base := nameOf(video)
		name := base
		for number := 2; slices.Contains(names, name); number++ {
			name = fmt.Sprintf("%s-%d", base, number)
		}
		names = append(names, name)
	}
	return names
}

// nameOf names a channel after its source. Of a URL it takes nothing that could hold a password.
func nameOf(source string) string {
	if strings.Contains(source, "://") {
		address, err := url.Parse(source)
		if err != nil || strings.Contains(address.Path+address.RawQuery+address.Fragment, "@") {
			return "stream" // the password may have a character that ends the host
		}
		source = strings.Trim(address.Path, "/")
		if source == "" || strings.Contains(source, "=") {
			return cmp.Or(address.Hostname(), "stream")
		}
	}
	base := strings.TrimSpace(filepath.Base(source))
	return cmp.Or(strings.TrimSuffix(base, filepath.Ext(base)), base)
}

// Open starts the channels of a config that has passed Check.
func Open(config Config) (*Station, error) {
	ctx, stop := context.WithCancel(context.Background())
	s := &Station{names: config.names(), ended: make([]atomic.Bool, len(config.Video)), stop: stop}
	if err := s.open(config); err != nil {
		s.Close()
		return nil, err
	}
	run := func(run func(context.Context) error, about ...any) {
		s.running.Go(func() {
			if err := run(ctx); err != nil {
				config.Log.Error("a channel has failed", append(about, "error", err)...)
			} else if ctx.Err() == nil {
				config.Log.Warn("a channel's source has ended", about...)
			}
		})
	}
	for i, channel := range s.channels {
		run(func(ctx context.Context) error {
			defer s.ended[i].Store(true)
			return channel.Run(ctx)
		}, "channel", s.names[i])
	}
	if s.sound != nil {
		run(s.sound.Run, "audio", redact.Text(config.Audio))
	}
	return s, nil
}

func (s *Station) open(config Config) (err error) {
	var audio source.Audio
	for _, name := range config.Video {
		var video source.Video
		if audio == nil && config.Audio != call.None && source.IsOneInput(name, config.Audio) {
			video, audio, err = source.OpenBoth(name, config.Log)
			if err == nil {
				s.sources = append(s.sources, audio)
			}
		} else {
			video, err = source.OpenVideoWith(name, config.Camera, config.Log)
		}
		if err != nil {
			return fmt.Errorf("--video: %w", err)
		}
		s.sources = append(s.sources, video)
		channel, err := sender.NewChannel(video, config.Options)
		if err != nil {
			return err
		}
		s.channels = append(s.channels, channel)
	}
	if audio == nil && config.Audio != call.None {
		audio, err = source.OpenAudio(config.Audio, config.Log)
		if err != nil {
			return fmt.Errorf("--audio: %w", err)
		}
		s.sources = append(s.sources, audio)
	}
	if audio != nil {
		s.sound, err = sender.NewAudioChannelWith(audio, config.Sound)
	}
	return err
}

// Close stops the channels.
func (s *Station) Close() {
	s.stop()
	s.running.Wait()
	for _, open := range s.sources {
		_ = open.Close() // they were only read
	}
}

// Find returns the channel of a name, or for none the first whose source has not ended.
func (s *Station) Find(name string) (*sender.Channel, error) {
	for i, channel := range s.channels {
		if (name == "" || name == s.names[i]) && !s.ended[i].Load() {
			return channel, nil
		}
	}
	if name == "" {
		return nil, errors.New("the source of every channel has ended")
	} else if slices.Contains(s.names, name) {
		return nil, fmt.Errorf("the source of channel %q has ended", name)
	}
	return nil, fmt.Errorf("there is no channel %.40q; there are %s", name, strings.Join(s.names, ", "))
}

// Sound returns what all viewers hear, or nil.
func (s *Station) Sound() *sender.AudioChannel { return s.sound }

// Listing is a channel as GET /channels gives it.
type Listing struct {
	Name         string `json:"name"`
	Viewers      int    `json:"viewers"`
	Frames       int    `json:"frames_encoded"`
	KeyFrames    int    `json:"key_frames_encoded"`
	JoinPictures int    `json:"join_pictures"`
	Refreshes    int    `json:"refreshes"`
	NormalBytes  int    `json:"normal_bytes"`
	JoinBytes    int    `json:"join_bytes"`
	LowBytes     int    `json:"low_bytes"`
	LatticeBytes int    `json:"lattice_bytes"`
	Ended        bool   `json:"ended"`
}

// List returns the channels in order.
func (s *Station) List() (list []Listing) {
	for i, channel := range s.channels {
		c := channel.Stats()
		list = append(list, Listing{
			Name: s.names[i], Viewers: c.Viewers, Ended: s.ended[i].Load(),
			Frames: c.FramesEncoded, KeyFrames: c.KeyFramesEncoded,
			JoinPictures: c.JoinPictures, Refreshes: c.Refreshes,
			NormalBytes: c.NormalBytes, JoinBytes: c.JoinBytes, LowBytes: c.LowBytes, LatticeBytes: c.LatticeBytes,
		})
	}
	return list
}

// ViewerRates returns where a viewer's rate control starts, and how high it may go to catch up and to repair.
func ViewerRates(channel bitrate.Rate) (start, most bitrate.Rate) {
	return channel.Times(1.25), channel.Times(1.6)
}
