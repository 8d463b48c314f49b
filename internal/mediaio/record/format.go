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
	"github.com/vtpeer/vtpeer/internal/mediaio/ogg"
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
		// addTrack returns a misfit for a track that the file cannot hold.
		addTrack(t *track) (trackWriter, error)
	}
	// holdingFormat keeps frames until more have come, or it is told to release them.
	holdingFormat interface {
		release() error
	}
	pictureFormat interface {
		writePicture(picture *image.YCbCr, at time.Duration) error
	}
	sampleFormat interface {
		// expectStereo has no effect once samples have been written.
		expectStereo()
		writeSamples(stereo []int16, at time.Duration) error
	}
)

type trackWriter interface {
	// writeFrame gets a key frame first.
	writeFrame(frame codec.Frame, at time.Duration) error
}

// misfit says why a file cannot hold a track.
type misfit string

func (m misfit) Error() string { return string(m) }

const (
	errNoRoom   = misfit("the file has no room for another track")
	errOneTrack = misfit("this format holds only one track, in one codec")
)

func misfitCodec(t *track) misfit { return misfit("this format cannot hold " + t.Name) }

// output is the file as formats see it.
type output interface {
	io.Writer
	io.WriterAt
}

// ErrFormat is returned for a file name that does not say its format.
var ErrFormat = errors.New("the name must end in .webm, .mkv, .mp4, .ivf, .ogg, .opus, .y4m or .wav")

// NeedsDecoding reports whether a file of that name holds pictures or samples, and not frames as they came.
func NeedsDecoding(path string) bool {
	return slices.Contains([]string{".y4m", ".wav"}, strings.ToLower(filepath.Ext(path)))
}

// Suits reports whether a recording of that name can take a codec with no need of another file or name.
func Suits(path string, c *codec.Codec) bool {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".webm":
		return slices.Contains(webmCodecs, c.MatroskaID)
	case ".ivf":
		return c.Video == nil || c.FourCC != ""
	case ".ogg", ".opus":
		return c.Audio == nil || ogg.Headers(c) != nil
	default:
		return true
	}
}

func formatFor(path string) (func(output) format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".webm":
		return newWebM, nil
	case ".mkv":
		return newMatroska, nil
	case ".mp4":
		return newMP4, nil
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
