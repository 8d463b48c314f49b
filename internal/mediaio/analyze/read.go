// Package analyze works out the buffer and the start-up delay that a recording's video needs.
package analyze

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

var (
	// errForeign leaves a file to ffprobe.
	errForeign = errors.New("it is neither IVF nor plain WebM")
	errCut     = errors.New("it is cut short")
	errNoVideo = errors.New("it has no video")
)

// Read returns the frames of a file's first video stream, in decoding order.
// If the file is damaged further on, fault says how, and frames are those before that.
func Read(ctx context.Context, path string) (frames []hrd.Frame, fault, err error) {
	frames, fault = readFile(ctx, path)
	if cause, ok := errors.AsType[*fs.PathError](fault); ok {
		fault = cause.Err
	}
	if len(frames) > 0 && ctx.Err() == nil {
		return inDecodingOrder(frames), fault, nil
	}
	if fault == nil {
		fault = errNoVideo
	}
	return nil, nil, fmt.Errorf("cannot analyze %q: %w", shown(path), fault)
}

// shown masks the password of a URL.
func shown(path string) string {
	if strings.Contains(path, "://") {
		return redact.URL(path)
	}
	return path
}

func readFile(ctx context.Context, path string) ([]hrd.Frame, error) {
	switch info, err := os.Stat(path); {
	case err != nil && strings.Contains(path, "://"):
		return nil, errors.New("it is a URL, and only files can be analyzed")
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case info.Size() == 0:
		return nil, errors.New("it is empty")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	frames, err := readKnown(contextReader{ctx, file})
	if errors.Is(err, errForeign) {
		return probe(ctx, file)
	}
	return frames, err
}

// readKnown goes by the content, and not by the name.
func readKnown(file io.Reader) (frames []hrd.Frame, err error) {
	reader := bufio.NewReaderSize(file, 1<<18)
	switch magic, _ := reader.Peek(4); {
	case string(magic) == ivf.Magic:
		frames, err = readIVF(reader)
	case bytes.Equal(magic, ebmlMagic):
		frames, err = readWebM(reader)
	default:
		err = errForeign
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCut
	}
	return frames, err
}

// contextReader lets a signal end the reading of a large file.
type contextReader struct {
	ctx context.Context
	io.Reader
}

func (r contextReader) Read(buffer []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(buffer)
}

// appendFrame takes a time in nanoseconds. An empty frame only marks one that was dropped.
func appendFrame(frames []hrd.Frame, at float64, bytes int64) ([]hrd.Frame, error) {
	if !(math.Abs(at) < float64(longest)) {
		return frames, fmt.Errorf("frame %d has an absurd time", len(frames)+1)
	}
	if bytes > 0 {
		frames = append(frames, hrd.Frame{At: time.Duration(math.Round(at)), Bits: 8 * bytes})
	}
	return frames, nil
}

// maxReordering is further than any frame is shown from its neighbours.
const maxReordering = 2 * time.Second

// longest bounds times, so that their sums and differences fit a Duration.
const longest = 60 * 365 * 24 * time.Hour

// inDecodingOrder sorts the times alone. A file with B-frames holds them as
// they are decoded, though it may give the times at which they are shown.
func inDecodingOrder(frames []hrd.Frame) []hrd.Frame {
	times := make([]time.Duration, len(frames))
	var shift, latest, interval time.Duration
	for i, frame := range frames {
		// Files that were joined end to end begin their times again.
		if i > 0 && frame.At+shift < latest-maxReordering {
			shift = min(latest+interval-frame.At, longest)
		}
		times[i] = frame.At + shift
		if i == 0 || times[i] > latest {
			latest, interval = times[i], (times[i]-times[0])/time.Duration(max(1, i))
		}
	}
	slices.Sort(times)
	for i, at := range times {
		frames[i].At = at - times[0]
	}
	return frames
}
