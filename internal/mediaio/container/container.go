// Package container finds the frames of the first video in an IVF, Matroska or MP4 file, without decoding any.
package container

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

// The faults that any file can have.
var (
	ErrForeign = errors.New("it is not IVF, MP4, or plain Matroska or WebM")
	ErrCut     = errors.New("it is cut short")
	ErrNoVideo = errors.New("it has no video")
)

// Video is the index of one stream.
type Video struct {
	// Format is the file's name for the codec, and Codec is nil if vtpeer does not know that.
	Format string
	Codec  *codec.Codec
	// Configuration is the decoder configuration record, if there is one.
	Configuration []byte
	// Buckets is the text of the hrd.Statement in the header, if there is one.
	Buckets string
	Frames  []Frame
}

// Frame is a coded picture. Times count from the first that is decoded.
type Frame struct {
	Offset, Size   int64
	Decoded, Shown time.Duration
}

// Read goes by the content, and not by the name. If the file is damaged, the Video has the frames before that.
func Read(file *io.SectionReader) (v Video, err error) {
	reader := &tracker{file: file, Reader: bufio.NewReaderSize(file, 1<<18)}
	switch start, _ := reader.Peek(boxHeaderSize); {
	case bytes.HasPrefix(start, []byte(ivf.Magic)):
		err = v.readIVF(reader)
	case bytes.HasPrefix(start, ebmlMagic):
		err = v.readMatroska(reader)
	case bytes.HasSuffix(start, []byte("ftyp")):
		err = v.readMP4(file)
	default:
		err = ErrForeign
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = ErrCut
	}
	v.Order()
	return v, err
}

// tracker is a buffered reader that knows where it is.
type tracker struct {
	*bufio.Reader
	file io.Seeker
}

func (t *tracker) offset() int64 {
	read, _ := t.file.Seek(0, io.SeekCurrent) // a section always can
	return read - int64(t.Buffered())
}

// longest bounds times, so that their sums and differences fit a Duration.
const longest = 60 * 365 * 24 * time.Hour

// Add takes the next frame in the file, with its time in nanoseconds. An empty one only marks one that was dropped.
func (v *Video) Add(offset, size int64, at float64) error { return v.add(offset, size, at, 0) }

// add also takes how much later than that time the frame is shown.
func (v *Video) add(offset, size int64, at, delay float64) error {
	if !(math.Abs(at)+math.Abs(delay) < float64(longest)) {
		return fmt.Errorf("frame %d has an absurd time", len(v.Frames)+1)
	}
	if size > 0 {
		decoded, shown := time.Duration(math.Round(at)), time.Duration(math.Round(at+delay))
		v.Frames = append(v.Frames, Frame{offset, size, decoded, shown})
	}
	return nil
}

// maxReordering is further than any frame is shown from its neighbours.
const maxReordering = 2 * time.Second

// Order settles the times, once all frames have been added. A file with B-frames holds them as they are
// decoded, though it may give only the times at which they are shown. So those are sorted, and dealt out again.
func (v *Video) Order() {
	times := make([]time.Duration, len(v.Frames))
	var shift, latest, interval time.Duration
	for i, frame := range v.Frames {
		// Files that were joined end to end begin their times again.
		if i > 0 && frame.Decoded+shift < latest-maxReordering {
			shift = min(latest+interval-frame.Decoded, longest)
		}
		times[i] = frame.Decoded + shift
		v.Frames[i].Shown += shift
		if i == 0 || times[i] > latest {
			latest, interval = times[i], (times[i]-times[0])/time.Duration(max(1, i))
		}
	}
	slices.Sort(times)
	for i, at := range slices.Backward(times) {
		v.Frames[i].Decoded, v.Frames[i].Shown = at-times[0], v.Frames[i].Shown-v.Frames[0].Shown
	}
}

// Sizes returns the frames as a decoder's buffer sees them.
func (v *Video) Sizes() []hrd.Frame {
	frames := make([]hrd.Frame, len(v.Frames))
	for i, frame := range v.Frames {
		frames[i] = hrd.Frame{At: frame.Decoded, Bits: 8 * frame.Size}
	}
	return frames
}

// ReadFrame returns a frame as a decoder takes it. The Video must have a Codec.
func (v *Video) ReadFrame(file io.ReaderAt, index int) (codec.Frame, error) {
	f := v.Frames[index]
	if f.Size > 3*codec.MaxPixels {
		return codec.Frame{}, fmt.Errorf("frame %d has an absurd size", index+1)
	}
	data := make([]byte, f.Size)
	_, err := file.ReadAt(data, f.Offset)
	if errors.Is(err, io.EOF) {
		err = ErrCut
	}
	if restore := v.Codec.Video.Storage.Restore; err == nil && restore != nil && !v.isRaw() {
		data, err = restore(nil, data, v.Configuration)
	}
	if err != nil {
		return codec.Frame{}, fmt.Errorf("frame %d: %w", index+1, err)
	}
	return v.Codec.Frame(data), nil
}

// isRaw reports whether frames are kept as a decoder takes them, which only IVF does.
func (v *Video) isRaw() bool { return v.Format == v.Codec.FourCC }

// identify sets the Codec to the one that matches, if any.
func (v *Video) identify(matches func(*codec.Codec) bool) {
	for _, entry := range registry.Of(webrtc.RTPCodecTypeVideo) {
		if v.Format != "" && matches(entry.Codec) {
			v.Codec = entry.Codec
		}
	}
}
