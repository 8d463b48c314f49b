// Package record writes the media that a call receives to a file.
//
// No format needs its ending, so a recording plays even if the process is killed. Only MP4 holds
// anything back, for a fraction of a second. What a file cannot hold goes to a Matroska file.
package record

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

// keyFrameInterval weighs how near a seek lands against what key frames cost the call.
const keyFrameInterval = 10 * time.Second

// ErrEmpty is wrapped by Close when no media came that the format could take.
// The file, which no player would open, has then been removed.
var ErrEmpty = errors.New("nothing that this format holds was received")

// Recorder writes one file. Give it all the media of a call, coded and decoded,
// and it takes what its format holds. It is safe for concurrent use.
//
// Times are media times, on one timeline for all tracks. No argument is kept.
// A write that fails is logged at once. The rest are dropped, and Close reports it.
type Recorder struct {
	log *slog.Logger
	// asked is the name that was given, and path the one that the file has.
	asked, path string
	mu          sync.Mutex
	file        *os.File
	format      format
	// writers has the streams that have begun, and numbers their tracks in this file.
	writers map[stream]trackWriter
	numbers []int
	// spare takes the tracks that this file cannot hold, and has none of its own.
	spare              *Recorder
	isSpare, undecoded bool
	// idle fires when no frame has come for a while.
	idle   *time.Timer
	closed bool
	err    error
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
func Create(path string, log *slog.Logger) (*Recorder, error) { return start(path, createNew, log) }

// CreateNumbered is Create with the first name that is free, of x.webm, x-2.webm and so on.
func CreateNumbered(path string, log *slog.Logger) (*Recorder, error) {
	return start(path, createFree, log)
}

func start(path string, create func(string) (*os.File, error), log *slog.Logger) (*Recorder, error) {
	if strings.Contains(path, "://") {
		return nil, describe(redact.URL(path), errors.New("it is a URL, and only files can be written"))
	}
	newFormat, err := formatFor(path)
	if err != nil {
		return nil, describe(path, err)
	}
	file, err := create(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("its folder does not exist")
	}
	if err != nil {
		return nil, describe(path, err)
	}
	return &Recorder{
		log: log, asked: path, path: file.Name(), file: file, format: newFormat(file), writers: map[stream]trackWriter{},
	}, nil
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func createFree(path string) (*os.File, error) {
	extension := filepath.Ext(path)
	file, err := createNew(path)
	for number := 2; errors.Is(err, fs.ErrExist); number++ {
		file, err = createNew(fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, extension), number, extension))
	}
	return file, err
}

// asMatroska returns the name that was asked for, with the extension that holds every codec.
func (r *Recorder) asMatroska() string {
	return strings.TrimSuffix(r.asked, filepath.Ext(r.asked)) + ".mkv"
}

// Path returns the name that the file has now.
func (r *Recorder) Path() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.path
}

// HoldsVideo reports whether the format takes its frames or its pictures.
func (r *Recorder) HoldsVideo() bool {
	_, takesPictures := r.format.(pictureFormat)
	return takesPictures || r.holdsFrames(webrtc.RTPCodecTypeVideo)
}

func (r *Recorder) holdsFrames(kind webrtc.RTPCodecType) bool {
	f, ok := r.format.(frameFormat)
	return ok && f.holdsKind(kind)
}

// KeyFrameInterval is how often the peer should be asked for a key frame, since players
// can seek only to those. It is zero for a format that has no use for them.
func (r *Recorder) KeyFrameInterval() time.Duration {
	if !r.holdsFrames(webrtc.RTPCodecTypeVideo) {
		return 0
	}
	return keyFrameInterval
}

// ExpectNoPictures says that the video cannot be decoded. If the format needs pictures, its frames go to another file.
func (r *Recorder) ExpectNoPictures() {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, r.undecoded = r.format.(pictureFormat)
}

// ExpectStereo makes a file of samples stereo, even if the sound's first packet is not.
func (r *Recorder) ExpectStereo() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f, ok := r.format.(sampleFormat); ok {
		f.expectStereo()
	}
}

// WritePicture takes a decoded 4:2:0 picture.
func (r *Recorder) WritePicture(picture *image.YCbCr, at time.Duration) {
	if f, ok := r.format.(pictureFormat); ok && picture != nil && !picture.Rect.Empty() {
		r.write(func() error { return f.writePicture(picture, at) })
	}
}

// WriteSamples takes decoded stereo sound at codec.SampleRate.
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
		r.log.Error("the recording has stopped, and the call goes on", "reason", describe(r.path, r.err))
	}
}

// Close finishes the file, and returns the first error that writing it gave.
func (r *Recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.closed = true
		r.err = r.closeSpare(describe(r.path, r.finish()))
	}
	return r.err
}

// closeSpare takes the error of this file, which may well be empty if there is a spare one.
func (r *Recorder) closeSpare(err error) error {
	if r.spare == nil {
		return err
	}
	if errors.Is(err, ErrEmpty) {
		err = nil
	}
	return cmp.Or(err, r.spare.Close())
}

func (r *Recorder) finish() error {
	if r.idle != nil {
		r.idle.Stop()
	}
	info, err := r.file.Stat()
	isEmpty := err == nil && info.Size() == 0
	if r.err == nil && err == nil && !isEmpty {
		err = r.format.finish()
	}
	if err := cmp.Or(r.err, err, r.file.Close()); err != nil || !isEmpty {
		return err
	}
	return cmp.Or(os.Remove(r.path), ErrEmpty)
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
