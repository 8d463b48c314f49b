package source

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// OpenVideo opens "pattern", "-" for standard input, "camera", "camera:NAME",
// a URL, or the path of a file, a named pipe or a camera.
//
// Each reader of a file plays it from the start, in a loop. Readers of anything else
// share it, and opening a pipe without reading takes nothing from it unless it is live.
func OpenVideo(name string, log *slog.Logger) (Video, error) {
	return OpenVideoWith(name, Camera{}, log)
}

// OpenVideoWith is OpenVideo with what to ask of a camera.
func OpenVideoWith(name string, camera Camera, log *slog.Logger) (Video, error) {
	if name == "pattern" {
		return newPattern(), nil
	}
	if IsURL(name) {
		r, release, err := acquireRemote(name, media{video: true}, log)
		if err != nil {
			return nil, err
		}
		inbox := newPictureInbox()
		return &fedVideo{r.pictures.subscribe(inbox, release), inbox}, nil
	}
	log = log.With("video", shown(name))
	m := videoMedium
	m.deviceInputs = camera.inputs
	in, err := resolve(m, name, log)
	if err != nil {
		return nil, describe(name, err)
	}
	if in.kind == kindDevice {
		in.open = camera.checked(in.open, log)
	}
	return feedVideo(name, in, log)
}

func feedVideo(name string, in input[*image.YCbCr], log *slog.Logger) (Video, error) {
	inbox := newPictureInbox()
	in.keep = keepPicture
	subscription, err := subscribe(name, in, inbox, log)
	if err != nil {
		return nil, err
	}
	return &fedVideo{subscription, inbox}, nil
}

// OpenAudio opens "tone", "-" for standard input, "mic", "mic:NAME", a URL, or
// the path of a file or a named pipe. Inputs loop or are shared as for OpenVideo.
func OpenAudio(name string, log *slog.Logger) (Audio, error) {
	if name == "tone" {
		return newTone(), nil
	}
	if IsURL(name) {
		r, release, err := acquireRemote(name, media{sound: true}, log)
		if err != nil {
			return nil, err
		}
		inbox := newSampleInbox()
		return &fedAudio{r.samples.subscribe(inbox, release), inbox}, nil
	}
	log = log.With("audio", shown(name))
	in, err := resolve(soundMedium, name, log)
	if err != nil {
		return nil, describe(name, err)
	}
	return feedAudio(name, in, log)
}

func feedAudio(name string, in input[[]float32], log *slog.Logger) (Audio, error) {
	inbox := newSampleInbox()
	subscription, err := subscribe(name, resampled(in), inbox, log)
	if err != nil {
		return nil, err
	}
	return &fedAudio{subscription, inbox}, nil
}

// IsFile reports whether a source's name stands for a regular file.
func IsFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular() && name != "pattern" && name != "tone"
}

// IsOneInput reports whether a video's name and a sound's stand for the same regular file, or the same URL.
func IsOneInput(videoName, audioName string) bool {
	if IsURL(videoName) {
		return videoName == audioName
	}
	video, videoErr := os.Stat(videoName)
	audio, audioErr := os.Stat(audioName)
	return videoErr == nil && audioErr == nil && video.Mode().IsRegular() && os.SameFile(video, audio) &&
		videoName != "pattern" && audioName != "tone"
}

// OpenBoth opens the video and the sound of one input, which stay in sync. Those of a URL
// share a connection. Those of a file loop together, and the caller must read both.
func OpenBoth(name string, log *slog.Logger) (Video, Audio, error) {
	if !IsURL(name) {
		return openMovie(name, log)
	}
	_, release, err := acquireRemote(name, media{video: true, sound: true}, log)
	if err != nil {
		return nil, nil, err
	}
	defer release() // by then each has found it, and holds it
	video, err := OpenVideo(name, log)
	if err != nil {
		return nil, nil, err
	}
	audio, err := OpenAudio(name, log)
	if err != nil {
		return nil, nil, errors.Join(err, video.Close())
	}
	return video, audio, nil
}

func openMovie(path string, log *slog.Logger) (Video, Audio, error) {
	log = log.With("file", path)
	pictures, sound := movieInputs(path, log)
	video, err := feedVideo(path, pictures, log)
	if err != nil {
		return nil, nil, err
	}
	audio, err := feedAudio(path, sound, log)
	if err != nil {
		return nil, nil, errors.Join(err, video.Close())
	}
	return video, audio, nil
}

type fedVideo struct {
	subscription
	inbox *pictureInbox
}

func (v *fedVideo) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	v.start()
	return v.inbox.read(ctx)
}

type fedAudio struct {
	subscription
	inbox *sampleInbox
}

func (a *fedAudio) ReadSamples(ctx context.Context, samples []int16) (time.Time, error) {
	a.start()
	return a.inbox.read(ctx, samples, codec.Mono)
}

func (a *fedAudio) ReadStereo(ctx context.Context, samples []int16) (time.Time, error) {
	a.start()
	return a.inbox.read(ctx, samples, codec.Stereo)
}

// describe puts the input's name, once, in front of the cause.
func describe(name string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == name {
		err = pathErr.Err
	}
	if name == standardInput {
		return fmt.Errorf("cannot play standard input: %w", err)
	}
	return fmt.Errorf("cannot play %q: %w", shown(name), err)
}

// shown masks the password of a URL, even one whose scheme is missing or mistyped.
func shown(name string) string {
	if _, err := os.Stat(name); err == nil {
		return name
	}
	return redact.URL(name)
}
