package record

import (
	"errors"
	"image"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// format lays out one kind of file, and writes nothing until it has media.
// It also implements one or more of the interfaces below.
type format interface {
	// finish is called once, and only if something was written.
	finish() error
}

type (
	frameFormat interface {
		holdsKind(kind webrtc.RTPCodecType) bool
		holdsCodec(c *codec.Codec) bool
		// writeFrame gets one codec of each kind. Video begins with a key frame, and those have their size.
		writeFrame(frame codec.Frame, at time.Duration) error
	}
	pictureFormat interface {
		writePicture(picture *image.YCbCr, at time.Duration) error
	}
	sampleFormat interface {
		writeSamples(samples []int16, at time.Duration) error
	}
)

// output is the file as formats see it.
type output interface {
	io.Writer
	io.WriterAt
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
