package call

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/sender"
)

// fileLookAhead is the default for a file that shares the rate with other videos.
const fileLookAhead = 100 * time.Millisecond

// addSources adds as many of the configured tracks as the peer takes.
func (c *Call) addSources(videos, audios int) error {
	if c.config.Channel != nil {
		return c.addChannel(videos > 0, audios > 0)
	}
	wantsAudio := c.config.Audio != None && audios > 0
	audio, err := c.addVideos(videos, wantsAudio)
	if err != nil || !wantsAudio {
		return err
	}
	if audio == nil {
		if audio, err = c.media.openAudio(c.config); err != nil {
			return err
		}
	}
	return c.sender.AddAudio(audio)
}

// addVideos also returns the sound, if it is wanted and one of their files holds it.
func (c *Call) addVideos(videos int, wantsAudio bool) (audio source.Audio, err error) {
	videos = min(videos, c.config.VideoTracks())
	several := videos > 1
	for i, name := range c.config.Video {
		if name == None || videos == 0 {
			continue
		}
		videos--
		// Sound would run ahead of a picture that waits.
		if wantsAudio && audio == nil && name != Echo && name != Filler && source.IsOneFile(name, c.config.Audio) {
			audio, err = c.addMovie(name, c.config.videoOptions(i, false))
		} else {
			dubbed := i == 0 && wantsAudio && source.IsFile(c.config.Audio)
			err = c.addVideo(name, c.config.videoOptions(i, several && !dubbed && name != Echo && source.IsFile(name)))
		}
		if err != nil {
			return nil, err
		}
	}
	return audio, nil
}

// VideoTracks returns how many videos there are to send.
func (c Config) VideoTracks() (count int) {
	for _, name := range c.Video {
		if name != None {
			count++
		}
	}
	return count
}

func (c Config) videoOptions(index int, canWait bool) (options sender.VideoOptions) {
	options.Lattice = c.Lattice
	if index < len(c.Priority) {
		options.Priority = c.Priority[index]
	}
	if index < len(c.LookAhead) {
		options.LookAhead = c.LookAhead[index]
	} else if canWait {
		options.LookAhead = fileLookAhead
	}
	return options
}

// addMovie adds a file's video, and returns the sound that is in sync with it.
func (c *Call) addMovie(path string, options sender.VideoOptions) (source.Audio, error) {
	video, audio, err := c.media.openMovie(path, c.config)
	if err != nil {
		return nil, err
	}
	return audio, c.sender.AddVideoWith(c.media.watch(video), options)
}

func (c *Call) addVideo(name string, options sender.VideoOptions) error {
	if name == Filler {
		return c.sender.AddFiller()
	}
	video, err := c.media.openVideo(name, c.config)
	if err != nil {
		return err
	}
	return c.sender.AddVideoWith(c.media.watch(video), options)
}
