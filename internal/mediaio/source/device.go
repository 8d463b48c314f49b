package source

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
)

// microphoneInputs returns ffmpeg's input options for a microphone. No name means the default.
func microphoneInputs(system, name string) ([][]string, error) {
	name = cmp.Or(name, "default")
	switch system {
	case "linux":
		return alsaInputs(name), nil
	case "darwin":
		return [][]string{{"-f", "avfoundation", "-i", "none:" + name}}, nil
	default:
		return nil, fmt.Errorf("microphones work on Linux and macOS, not on %s", system)
	}
}

// alsaInputs allows for devices that convert nothing, and take only their own channels and samples.
func alsaInputs(name string) [][]string {
	mono, stereo := []string{"-channels", "1", "-f", "alsa", "-i", name}, []string{"-f", "alsa", "-i", name}
	if name == "hw" || strings.HasPrefix(name, "hw:") {
		return [][]string{mono, stereo, {"-f", "alsa", "-i", "plug" + name}}
	}
	// A device that converts may make mono by dropping a channel, which could be the one with the microphone.
	return [][]string{stereo, mono}
}

// refusal matches what ALSA and V4L2 say of a setting that a device does not have.
var refusal = regexp.MustCompile(`cannot set|Cannot find a proper format`)

// deviceOpener goes on to the next attempt for as long as ffmpeg says that the device refuses a setting.
func deviceOpener[T any](m medium[T], attempts [][]string, log *slog.Logger) opener[T] {
	return func(ctx context.Context) (decoder[T], func(), error) {
		for i := 0; ; i++ {
			child, err := startFFmpeg(ctx, m, conversion{input: attempts[i], warn: warnOnce(log)}, m.deviceOutput)
			if err == nil {
				return child, child.close, nil
			}
			if i == len(attempts)-1 || !refusal.MatchString(err.Error()) {
				return nil, nil, err
			}
		}
	}
}
