package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pion/webrtc/v4"
	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
)

func (f *callFlags) registerMedia(flags *pflag.FlagSet) {
	parsedVar(flags, &f.config.Camera.Size, source.ParseCameraSize, "camera-size", "SIZE", "",
		"picture size to ask a camera for, such as 1280x720 (default 640x480)")
	parsedVar(flags, &f.config.Camera.FrameRate, source.ParseCameraRate, "camera-fps", "NUMBER", "",
		"frames a second to ask a camera for (default 30)")
	flags.BoolVar(&f.config.Stereo, "stereo", false, "send sound in stereo, coded as music, and ask the peer for the same")
	parsedVar(flags, &f.config.AudioBitrate, parseAudioBitrate, "audio-bitrate", "RATE", "",
		"most Opus bitrate to send and to ask for (default 32k, or 128k with --stereo)")
}

func parseAudioBitrate(text string) (bitrate.Rate, error) {
	rate, err := bitrate.Parse(text)
	if err == nil && (rate < opus.LeastRate || rate > opus.MostRate) {
		err = fmt.Errorf("%q is outside Opus's range of %v to %v", text, opus.LeastRate, opus.MostRate)
	}
	return rate, err
}

// checkMedia refuses a flag that would have no effect.
func (f *callFlags) checkMedia() error {
	c := f.config
	if c.Camera != (source.Camera{}) && !slices.ContainsFunc(c.Video, source.IsCamera) {
		return errors.New("--camera-size and --camera-fps need a camera, such as --video camera")
	}
	sounds := c.Codecs.Of(webrtc.RTPCodecTypeAudio)
	if (c.Stereo || c.AudioBitrate > 0) && len(sounds) > 0 && sounds[0].Codec != opus.Codec {
		return fmt.Errorf("--stereo and --audio-bitrate are for Opus, and --codec asks for %s", sounds[0].Name)
	}
	return nil
}
