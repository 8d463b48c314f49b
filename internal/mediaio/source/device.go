package source

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
)

// cameraInput returns ffmpeg's input options for a camera. No name means the first.
func cameraInput(system, name string) ([]string, error) {
	options := []string{"-framerate", "30", "-video_size", "640x480"}
	switch system {
	case "linux":
		if _, err := strconv.ParseUint(cmp.Or(name, "0"), 10, 16); err == nil {
			name = "/dev/video" + cmp.Or(name, "0")
		}
		if _, err := os.Stat(name); err != nil {
			return nil, fmt.Errorf("there is no camera at %s", name)
		}
		return append(options, "-f", "v4l2", "-i", name), nil
	case "darwin":
		// Every Mac camera offers this pixel format. With another, ffmpeg complains.
		return append(options, "-pixel_format", "uyvy422", "-f", "avfoundation", "-i", cmp.Or(name, "default")+":none"), nil
	default:
		return nil, fmt.Errorf("cameras work on Linux and macOS, not on %s", system)
	}
}

// microphoneInput returns ffmpeg's input options for a microphone. No name means the default.
func microphoneInput(system, name string) ([]string, error) {
	switch name = cmp.Or(name, "default"); system {
	case "linux":
		return []string{"-f", "alsa", "-i", name}, nil
	case "darwin":
		return []string{"-f", "avfoundation", "-i", "none:" + name}, nil
	default:
		return nil, fmt.Errorf("microphones work on Linux and macOS, not on %s", system)
	}
}

func deviceOpener[T any](m medium[T], input []string, log *slog.Logger) opener[T] {
	return func(ctx context.Context) (decoder[T], func(), error) {
		child, err := startFFmpeg(ctx, m, input, nil, warnOnce(log))
		if err != nil {
			return nil, nil, err
		}
		return child, child.stop, nil
	}
}
