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

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/mediaio/child"
)

const (
	// ffmpegTimeout bounds the wait for the first picture or sound.
	ffmpegTimeout = 10 * time.Second
	// floodTimeout does so once ffmpeg pours out complaints. It would loop for
	// ever over a file in which it can decode nothing.
	floodTimeout = 2 * time.Second
)

// conversion is what ffmpeg is to read.
type conversion struct {
	input []string // ffmpeg's options
	// file, if set, becomes the child's descriptor 3. url, if set, lets it use the network in place of files.
	file *os.File
	url  string
	warn func(fault string)
}

// ffmpeg is a child process that converts its input to a format that vtpeer reads.
type ffmpeg[T any] struct {
	decoder[T]
	conversion
	stop       func()
	complaints child.Complaints
}

// startFFmpeg runs ffmpeg until its output ends or ctx is done.
func startFFmpeg[T any](ctx context.Context, m medium[T], job conversion) (*ffmpeg[T], error) {
	ctx, kill := context.WithCancel(ctx)
	// The whitelist keeps a playlist in a file from leading ffmpeg to the network.
	protocols := "file"
	if job.url != "" {
		protocols = networkProtocols
	}
	command := child.Command(ctx, "ffmpeg", slices.Concat(
		[]string{"-nostdin", "-loglevel", "error", "-protocol_whitelist", protocols},
		job.input, m.ffmpegOutput, []string{"-flush_packets", "1", "pipe:1"},
	)...)
	f := &ffmpeg[T]{conversion: job}
	command.Stderr = &f.complaints
	if job.file != nil {
		command.ExtraFiles = []*os.File{job.file}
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
	deadline := time.AfterFunc(ffmpegTimeout, kill)
	defer time.AfterFunc(floodTimeout, func() {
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
	switch complaint := f.complaint(); {
	case strings.Contains(complaint, "matches no streams"):
		return m.errAbsent()
	case strings.Contains(complaint, "moov atom not found"):
		return fmt.Errorf("%w, and has lost the index without which an MP4 cannot be played", errTruncated)
	case complaint != "":
		return fmt.Errorf("ffmpeg cannot read it: %s", complaint)
	case timedOut:
		return fmt.Errorf("ffmpeg got no %s from it in %v", m.noun, ffmpegTimeout)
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
	if complaint := f.complaint(); complaint != "" {
		f.warn("ffmpeg: " + complaint)
	}
	return unit, err
}

// complaint returns ffmpeg's first, with no password in it.
func (f *ffmpeg[T]) complaint() string {
	complaint := f.complaints.First()
	if f.url == "" || complaint == "" {
		return complaint
	}
	return redact.Secrets(strings.TrimPrefix(complaint, redact.Text(f.url)+": "), f.url)
}

func (f *ffmpeg[T]) close() { f.stop() }
