package record

import (
	"errors"
	"image"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// format lays out one kind of file, and writes nothing until it has media.
// It also implements one or more of the interfaces below.
type format interface {
	// finish is called once, and only if something was written.
	finish() error
}

type (
	vp8Format interface {
		writeVP8(frame []byte, at time.Duration) error
	}
	pictureFormat interface {
		writePicture(picture *image.YCbCr, at time.Duration) error
	}
	opusFormat interface {
		writeOpus(packet []byte, at time.Duration) error
	}
	sampleFormat interface {
		writeSamples(samples []int16, at time.Duration) error
	}
)

// output is the file as formats see it. Pion's writers would close it if they could.
type output struct {
	io.Writer
	io.WriterAt
	io.Seeker
}

// ErrFormat is returned for a file name that does not say its format.
var ErrFormat = errors.New("the name must end in .webm, .ivf, .ogg, .opus, .y4m or .wav")

// NeedsDecoding reports whether a file of that name holds pictures or samples, and not frames as they came.
func NeedsDecoding(path string) bool {
	return slices.Contains([]string{".y4m", ".wav"}, strings.ToLower(filepath.Ext(path)))
}

func formatFor(path string) (func(output) format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".webm":
		return newWebM, nil
	case ".ivf":
		return newIVF, nil
	case ".ogg", ".opus":
		return newOgg, nil
	case ".y4m":
		return newY4M, nil
	case ".wav":
		return newWAV, nil
	default:
		return nil, ErrFormat
	}
}
