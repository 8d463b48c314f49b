package play

import (
	"bytes"
	"fmt"
	"image"
	"log/slog"
	"os"
	"runtime"
	"strconv"
	"time"
)

const (
	// windowSide is the longer side of the window. The first picture may be a
	// thumbnail, and ffplay fits all later ones into the window that it has.
	windowSide = 800
	// maxLateness is how long a picture may wait for ffplay to take it.
	maxLateness = 100 * time.Millisecond
	// ffplayBlock is how much ffplay reads at a time. It would not see a
	// picture that ended within a block until the next picture came.
	ffplayBlock = 4096
)

// screen is a window. Pictures go to it as PGMYUV, in which each has its own size.
type screen struct{ *ffplay }

func (s *screen) show(picture *image.YCbCr, delay time.Duration) {
	size := picture.Rect.Size().Div(2).Mul(2) // the format has no odd sizes
	if size.X == 0 || size.Y == 0 || !s.hasRoom() {
		return
	}
	due := time.Now().Add(delay)
	s.put(piece{encodePGMYUV(picture, size), due, due.Add(maxLateness)})
}

func newScreen(title string, size image.Point, log *slog.Logger) *screen {
	s := &screen{newFFplay()}
	environment, found := displayEnvironment(runtime.GOOS, os.Getenv)
	if !found {
		log.Warn("there is no display, so only sound is played; set DISPLAY or WAYLAND_DISPLAY to see the video")
		s.cancel()
		return s
	}
	window := size.Mul(windowSide).Div(max(1, size.X, size.Y))
	s.start(ffplayConfig{
		options: []string{
			"-loglevel", "error", "-nostats", "-window_title", title,
			"-x", strconv.Itoa(max(window.X, windowSide/2)), "-y", strconv.Itoa(max(window.Y, windowSide/2)),
			// At this rate every picture is late: it is shown at once, or dropped for a newer one.
			"-framerate", "1000", "-sync", "video", "-framedrop",
			"-an", "-threads", "1", "-vf", "setparams=range=tv:colorspace=bt470bg", "-f", "pgmyuv_pipe",
		},
		environment: environment,
		onEnd:       func(err error) { log.Warn("the video is not being shown", "ffplay", err) },
	})
	return s
}

// displayEnvironment names SDL's driver. Left to choose, SDL draws off screen,
// without a word, if the display cannot be reached.
func displayEnvironment(system string, getenv func(string) string) (environment []string, found bool) {
	switch {
	case system == "darwin" || system == "windows" || getenv("SDL_VIDEODRIVER") != "":
		return nil, true
	case getenv("DISPLAY") != "":
		return []string{"SDL_VIDEODRIVER=x11"}, true
	case getenv("WAYLAND_DISPLAY") != "":
		return []string{"SDL_VIDEODRIVER=wayland"}, true
	default:
		return nil, false
	}
}

// encodePGMYUV puts the two chroma planes side by side under the luma, and pads the header with a comment.
func encodePGMYUV(picture *image.YCbCr, size image.Point) []byte {
	const start = "P5\n#"
	header, pixels := fmt.Sprintf("\n%d %d\n255\n", size.X, size.Y*3/2), size.X*size.Y*3/2
	total := (len(start) + len(header) + pixels + ffplayBlock - 1) / ffplayBlock * ffplayBlock
	data := append(make([]byte, 0, total), start...)
	data = append(append(data, bytes.Repeat([]byte{' '}, total-len(start)-len(header)-pixels)...), header...)
	for y := range size.Y {
		data = append(data, picture.Y[y*picture.YStride:][:size.X]...)
	}
	for y := range size.Y / 2 {
		data = append(data, picture.Cb[y*picture.CStride:][:size.X/2]...)
		data = append(data, picture.Cr[y*picture.CStride:][:size.X/2]...)
	}
	return data
}
