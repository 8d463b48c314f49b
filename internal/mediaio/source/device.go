package source

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
)

// cameraInputs returns ffmpeg's input options for a camera. No name means the first.
func cameraInputs(system, name string) ([][]string, error) {
	options := []string{"-framerate", "30", "-video_size", "640x480"}
	switch system {
	case "linux":
		if _, err := strconv.ParseUint(cmp.Or(name, "0"), 10, 16); err == nil {
			name = "/dev/video" + cmp.Or(name, "0")
		}
		if _, err := os.Stat(name); err != nil {
			return nil, fmt.Errorf("there is no camera at %s", name)
		}
		return [][]string{append(options, "-f", "v4l2", "-i", name)}, nil
	case "darwin":
		// Every Mac camera offers this pixel format. With another, ffmpeg complains.
		options = append(options, "-pixel_format", "uyvy422")
		return [][]string{append(options, "-f", "avfoundation", "-i", cmp.Or(name, "default")+":none")}, nil
	default:
		return nil, fmt.Errorf("cameras work on Linux and macOS, not on %s", system)
	}
}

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

// deviceOpener goes on to the next attempt for as long as ffmpeg says that the device refuses a setting.
func deviceOpener[T any](m medium[T], attempts [][]string, log *slog.Logger) opener[T] {
	return func(ctx context.Context) (decoder[T], func(), error) {
		for i := 0; ; i++ {
			child, err := startFFmpeg(ctx, m, conversion{input: attempts[i], warn: warnOnce(log)})
			if err == nil {
				return child, child.close, nil
			}
			if i == len(attempts)-1 || !strings.Contains(err.Error(), "cannot set") {
				return nil, nil, err
			}
		}
	}
}
