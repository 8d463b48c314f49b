package source

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Camera is what a camera is asked for. A zero field means 640x480, or 30 frames a second.
type Camera struct {
	Size      image.Point
	FrameRate float64
}

var usualCamera = Camera{Size: image.Pt(640, 480), FrameRate: 30}

// ParseCameraSize reads a size such as 1280x720.
func ParseCameraSize(text string) (image.Point, error) {
	across, down, _ := strings.Cut(strings.ToLower(text), "x")
	width, widthErr := strconv.Atoi(across)
	height, heightErr := strconv.Atoi(down)
	if widthErr != nil || heightErr != nil {
		return image.Point{}, fmt.Errorf("%q is not a size such as 1280x720", text)
	}
	size := image.Pt(width, height)
	return size, codec.CheckSize(size)
}

// ParseCameraRate reads a number of frames a second.
func ParseCameraRate(text string) (float64, error) {
	if rate, err := strconv.ParseFloat(text, 64); err == nil && rate >= 1 && rate <= maxCallRate {
		return rate, nil
	}
	return 0, fmt.Errorf("%q is not a number from 1 to %d", text, maxCallRate)
}

// IsCamera reports whether a video source's name stands for one.
func IsCamera(name string) bool {
	prefix, _, _ := strings.Cut(name, ":")
	info, err := os.Stat(name)
	return prefix == videoMedium.device || err == nil && info.Mode()&os.ModeCharDevice != 0
}

// inputs returns ffmpeg's input options for a camera. No name means the first.
func (c Camera) inputs(system, name string) ([][]string, error) {
	size, rate := cmp.Or(c.Size, usualCamera.Size), cmp.Or(c.FrameRate, usualCamera.FrameRate)
	options := []string{"-framerate", fmt.Sprint(rate), "-video_size", sizeText(size)}
	with := func(more ...string) []string { return slices.Concat(options, more) }
	switch system {
	case "linux":
		if _, err := strconv.ParseUint(cmp.Or(name, "0"), 10, 16); err == nil {
			name = "/dev/video" + cmp.Or(name, "0")
		}
		if _, err := os.Stat(name); err != nil {
			return nil, fmt.Errorf("there is no camera at %s", name)
		}
		raw := with("-f", "v4l2", "-i", name)
		// ffmpeg prefers raw pictures, of which USB 2 carries so few that a camera would lower its rate.
		if pixelRate(size, rate) > pixelRate(usualCamera.Size, usualCamera.FrameRate) {
			return [][]string{with("-input_format", "mjpeg", "-f", "v4l2", "-i", name), raw}, nil
		}
		return [][]string{raw}, nil
	case "darwin":
		// Every Mac camera offers this pixel format. With another, ffmpeg complains.
		return [][]string{with("-pixel_format", "uyvy422", "-f", "avfoundation", "-i", cmp.Or(name, "default")+":none")}, nil
	default:
		return nil, fmt.Errorf("cameras work on Linux and macOS, not on %s", system)
	}
}

func pixelRate(size image.Point, rate float64) float64 { return float64(size.X*size.Y) * rate }
func sizeText(size image.Point) string                 { return fmt.Sprintf("%dx%d", size.X, size.Y) }

// checked warns if a camera gives something else than was set. V4L2 takes the nearest that it has, without a word.
func (c Camera) checked(open opener[*image.YCbCr], log *slog.Logger) opener[*image.YCbCr] {
	const rateTolerance = 0.01 // 29.97 will do for 30
	return func(ctx context.Context) (decoder[*image.YCbCr], func(), error) {
		camera, release, err := open(ctx)
		if err != nil {
			return nil, nil, err
		}
		first, err := camera.next()
		if err != nil {
			release()
			return nil, nil, err
		}
		size, rate := first.Rect.Size(), 1/camera.rate().duration(1).Seconds()
		miss := cmp.Or(c.FrameRate, rate)/rate - 1
		if cmp.Or(c.Size, size) != size || max(miss, -miss) > rateTolerance {
			log.Warn("the camera does not have the size and rate that were set",
				"size", sizeText(size), "fps", strconv.FormatFloat(rate, 'g', 4, 64))
		}
		return &primed[*image.YCbCr]{decoder: camera, first: &first}, release, nil
	}
}
