// Package record writes the media that a call receives to a file.
//
// Nothing is held back and no format needs its ending, so a recording plays even
// if the process is killed.
package record

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// keyFrameInterval weighs how near a seek lands against what key frames cost the call.
const keyFrameInterval = 10 * time.Second

// ErrEmpty is wrapped by Close when no media came that the format could take.
// The file, which no player would open, has then been removed.
var ErrEmpty = errors.New("nothing that this format holds was received")

// Recorder writes one file. Give it all the media of a call, coded and decoded,
// and it takes what its format holds. It is safe for concurrent use.
//
// Times are media times, on one timeline for both tracks. No argument is kept.
// A write that fails is logged at once. The rest are dropped, and Close reports it.
type Recorder struct {
	log    *slog.Logger
	mu     sync.Mutex
	file   *os.File
	format format
	// codecs has that of each kind that has begun, and refused the kinds that have been warned of.
	codecs  map[webrtc.RTPCodecType]*codec.Codec
	refused map[webrtc.RTPCodecType]bool
	closed  bool
	err     error
}

// Check returns the error that Create would, and leaves no file behind.
func Check(path string) error {
	recorder, err := Create(path, slog.Default())
	if err != nil {
		return err
	}
	if err := recorder.Close(); !errors.Is(err, ErrEmpty) {
		return err
	}
	return nil
}

// Create starts a recording in the format that path's extension names. It never
// overwrites: if path exists, the error wraps fs.ErrExist.
func Create(path string, log *slog.Logger) (*Recorder, error) {
	if strings.Contains(path, "://") {
		return nil, describe(redact.URL(path), errors.New("it is a URL, and only files can be written"))
	}
	newFormat, err := formatFor(path)
	if err != nil {
		return nil, describe(path, err)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("its folder does not exist")
	}
	if err != nil {
		return nil, describe(path, err)
	}
	return &Recorder{
		log: log, file: file, format: newFormat(file),
		codecs: map[webrtc.RTPCodecType]*codec.Codec{}, refused: map[webrtc.RTPCodecType]bool{},
	}, nil
}

// HoldsFrames reports whether WriteFrame has any effect on a kind of track.
func (r *Recorder) HoldsFrames(kind webrtc.RTPCodecType) bool {
	f, ok := r.format.(frameFormat)
	return ok && f.holdsKind(kind)
}

// KeyFrameInterval is how often the peer should be asked for a key frame, since players
// can seek only to those. It is zero for a format that has no use for them.
func (r *Recorder) KeyFrameInterval() time.Duration {
	if !r.HoldsFrames(webrtc.RTPCodecTypeVideo) {
		return 0
	}
	return keyFrameInterval
}

// WriteFrame takes a whole frame of video or a packet of sound, of which it needs only Codec and Data.
// It drops video before the first key frame, and sound that is not valid.
func (r *Recorder) WriteFrame(frame codec.Frame, at time.Duration) {
	kind, isValid := webrtc.RTPCodecTypeVideo, len(frame.Data) > 0
	if video := frame.Codec.Video; video != nil {
		frame.Size, frame.Key = video.KeyFrameSize(frame.Data)
	} else {
		kind, isValid, frame.Key = webrtc.RTPCodecTypeAudio, frame.Codec.Audio.Duration(frame.Data) > 0, true
	}
	f, ok := r.format.(frameFormat)
	if !ok || !f.holdsKind(kind) || !isValid {
		return
	}
	r.write(func() error {
		switch begun := r.codecs[kind]; {
		case !f.holdsCodec(frame.Codec):
			r.refuse(kind, "this format cannot hold "+frame.Codec.Name)
		case begun != nil && begun != frame.Codec:
			r.refuse(kind, "its codec changed from "+begun.Name+" to "+frame.Codec.Name)
		case begun != nil || frame.Key:
			r.codecs[kind] = frame.Codec
			return f.writeFrame(frame, at)
		}
		return nil
	})
}

func (r *Recorder) refuse(kind webrtc.RTPCodecType, reason string) {
	if !r.refused[kind] {
		r.refused[kind] = true
		r.log.Warn("the "+kind.String()+" is not being recorded", "file", r.file.Name(), "reason", reason)
	}
}

// WritePicture takes a decoded 4:2:0 picture.
func (r *Recorder) WritePicture(picture *image.YCbCr, at time.Duration) {
	if f, ok := r.format.(pictureFormat); ok && picture != nil && !picture.Rect.Empty() {
		r.write(func() error { return f.writePicture(picture, at) })
	}
}

// WriteSamples takes decoded mono sound at codec.SampleRate.
func (r *Recorder) WriteSamples(samples []int16, at time.Duration) {
	if f, ok := r.format.(sampleFormat); ok && len(samples) > 0 {
		r.write(func() error { return f.writeSamples(samples, at) })
	}
}

func (r *Recorder) write(write func() error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil || r.closed {
		return
	}
	r.err = write()
	if r.err != nil {
		r.log.Error("the recording has stopped, and the call goes on", "reason", describe(r.file.Name(), r.err))
	}
}

// Close finishes the file, and returns the first error that writing it gave.
func (r *Recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.closed = true
		r.err = describe(r.file.Name(), r.finish())
	}
	return r.err
}

func (r *Recorder) finish() error {
	info, err := r.file.Stat()
	isEmpty := err == nil && info.Size() == 0
	if r.err == nil && err == nil && !isEmpty {
		err = r.format.finish()
	}
	if err := cmp.Or(r.err, err, r.file.Close()); err != nil || !isEmpty {
		return err
	}
	return cmp.Or(os.Remove(r.file.Name()), ErrEmpty)
}

// describe puts the path, once, in front of the cause.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot record to %q: %w", path, err)
}
