package call

import (
	"cmp"
	"errors"

	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/sender"
)

// inputs makes tracks of a call's sources, or of its channel, and sends them.
type inputs struct {
	*scope
	sender  *sender.Sender
	sources *sources
	// viewer is set if the video is a channel's.
	viewer *sender.Viewer
}

func newInputs(s *scope, sender *sender.Sender) *inputs {
	return &inputs{scope: s, sender: sender, sources: &sources{log: s.config.Log, camera: s.config.Camera}}
}

// add adds as many of the configured tracks as the peer takes.
func (in *inputs) add(videos, audios int) error {
	if in.config.Channel != nil {
		return in.addChannel(videos > 0, audios > 0)
	}
	wantsAudio := in.config.Audio != None && audios > 0
	audio, err := in.addVideos(videos, wantsAudio)
	if err != nil || !wantsAudio {
		return err
	}
	if audio == nil {
		audio, err = in.sources.openAudio(in.config.Audio)
		if err != nil {
			return err
		}
	}
	return in.sender.AddAudioWith(audio, in.config.AudioOptions())
}

// addVideos also returns the sound, if it is wanted and one of their inputs holds it.
func (in *inputs) addVideos(videos int, wantsAudio bool) (audio source.Audio, err error) {
	videos = min(videos, in.config.VideoTracks())
	several := videos > 1
	for i, name := range in.config.Video {
		if name == None || videos == 0 {
			continue
		}
		videos--
		var own source.Audio
		switch needsAudio := wantsAudio && audio == nil; {
		case in.config.Clips[name] != nil:
			own, err = in.addClip(name, needsAudio)
		case needsAudio && name != Echo && name != Filler && source.IsOneInput(name, in.config.Audio):
			own, err = in.addBoth(name, in.config.videoOptions(i, false)) // sound would run ahead of a picture that waits
		default:
			dubbed := i == 0 && wantsAudio && source.IsFile(in.config.Audio)
			canWait := several && !dubbed && name != Echo && source.IsFile(name)
			err = in.addVideo(name, in.config.videoOptions(i, canWait))
		}
		if err != nil {
			return nil, err
		}
		audio = cmp.Or(audio, own)
	}
	return audio, nil
}

// addBoth adds an input's video, and returns the sound that is in sync with it.
func (in *inputs) addBoth(name string, options sender.VideoOptions) (source.Audio, error) {
	video, audio, err := in.sources.openBoth(name)
	if err != nil {
		return nil, err
	}
	return audio, in.sender.AddVideoWith(in.sources.watch(video), options)
}

func (in *inputs) addVideo(name string, options sender.VideoOptions) error {
	if name == Filler {
		return in.sender.AddFillerWith(options)
	}
	video, err := in.sources.openVideo(name)
	if err != nil {
		return err
	}
	return in.sender.AddVideoWith(in.sources.watch(video), options)
}

func (in *inputs) addChannel(wantsVideo, wantsAudio bool) (err error) {
	if wantsVideo {
		in.viewer, err = in.sender.AddViewer(in.config.Channel)
	}
	if err == nil && wantsAudio && in.config.Sound != nil {
		err = in.sender.AddListener(in.config.Sound)
	}
	return err
}

func (in *inputs) switchTo(channel *sender.Channel) error {
	if in.viewer == nil {
		return errors.New("this call receives no video")
	}
	in.viewer.Switch(channel)
	return nil
}

func (in *inputs) sendsVideo() bool { return len(in.sender.Stats().Video) > 0 }

// run sends until the call ends.
func (in *inputs) run() {
	if err := in.sender.Run(in.life); err != nil {
		in.end(err)
	}
}
