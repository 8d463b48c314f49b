package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/mediaio/child"
)

const (
	// ffmpegPatience bounds the wait for the first picture or sound.
	ffmpegPatience = 10 * time.Second
	// floodPatience does so once ffmpeg pours out complaints. It would loop for
	// ever over a file in which it can decode nothing.
	floodPatience = 2 * time.Second
)

// ffmpeg is a child process that converts its input to a format that vtpeer reads.
type ffmpeg[T any] struct {
	decoder[T]
	stop       func()
	complaints child.Complaints
	warn       func(fault string)
}

// startFFmpeg runs ffmpeg until its output ends or ctx is done. A file that is
// not nil becomes the child's descriptor 3.
func startFFmpeg[T any](ctx context.Context, m medium[T], input []string, file *os.File, warn func(string)) (*ffmpeg[T], error) {
	ctx, kill := context.WithCancel(ctx)
	// The whitelist keeps a playlist from leading ffmpeg to the network.
	options := []string{"-nostdin", "-loglevel", "error", "-protocol_whitelist", "file"}
	if file != nil {
		input = slices.Concat(input, m.fileFilter)
	}
	command := child.Command(ctx, "ffmpeg", slices.Concat(options, input, m.ffmpegOutput, []string{"-flush_packets", "1", "pipe:1"})...)
	f := &ffmpeg[T]{warn: warn}
	command.Stderr = &f.complaints
	if file != nil {
		command.ExtraFiles = []*os.File{file}
	}
	output, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		kill()
		if errors.Is(err, exec.ErrNotFound) {
			return nil, fmt.Errorf("ffmpeg is not installed, and without it only %s can be read", m.format)
		}
		return nil, fmt.Errorf("ffmpeg could not start: %w", err)
	}
	f.stop = sync.OnceFunc(func() {
		kill()
		_ = command.Wait() // it was killed, or its complaints say more than its status
	})
	if err := f.awaitOutput(m, output, kill); err != nil {
		return nil, err
	}
	return f, nil
}

// awaitOutput reads the first unit, or stops ffmpeg and says why there is none.
func (f *ffmpeg[T]) awaitOutput(m medium[T], output io.Reader, kill func()) (err error) {
	deadline := time.AfterFunc(ffmpegPatience, kill)
	defer time.AfterFunc(floodPatience, func() {
		if f.complaints.IsFull() {
			kill()
		}
	}).Stop()
	f.decoder, err = m.decode(output)
	timedOut := !deadline.Stop()
	if err == nil && !timedOut {
		return nil
	}
	f.stop()
	switch complaint := f.complaints.First(); {
	case strings.Contains(complaint, "matches no streams"):
		return m.errAbsent()
	case strings.Contains(complaint, "moov atom not found"):
		return fmt.Errorf("%w, and has lost the index without which an MP4 cannot be played", errTruncated)
	case complaint != "":
		return fmt.Errorf("ffmpeg cannot read it: %s", complaint)
	case timedOut:
		return fmt.Errorf("ffmpeg got no %s from it in %v", m.noun, ffmpegPatience)
	case errors.Is(err, errEmpty):
		return m.errAbsent()
	default:
		return err
	}
}

func (f *ffmpeg[T]) next() (T, error) {
	unit, err := f.decoder.next()
	if err != nil {
		f.stop()
	}
	if complaint := f.complaints.First(); complaint != "" {
		f.warn("ffmpeg: " + complaint)
	}
	return unit, err
}

func (f *ffmpeg[T]) close() { f.stop() }
