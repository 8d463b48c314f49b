package source

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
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

// ffmpeg is a child process that converts its input to formats that vtpeer reads.
type ffmpeg struct {
	conversion
	// outputs are the pipes that it writes to. Each must be given to awaitOutput.
	outputs []*os.File
	// kill ends it, and stop also waits for that.
	kill, stop func()
	complaints child.Complaints
	// hasWarned is set once its complaint has been passed to warn.
	hasWarned atomic.Bool
}

var errNoFFmpeg = errors.New("ffmpeg is not installed")

// startFFmpeg runs ffmpeg with one output, until that ends or ctx is done.
func startFFmpeg[T any](ctx context.Context, m medium[T], job conversion, output []string) (decoder[T], error) {
	f, err := launch(ctx, job, output)
	if errors.Is(err, errNoFFmpeg) {
		return nil, fmt.Errorf("%w, and without it only %s can be read", err, m.format)
	} else if err != nil {
		return nil, err
	}
	return awaitOutput(f, m, 0)
}

// launch takes the options of each output.
func launch(ctx context.Context, job conversion, outputs ...[]string) (*ffmpeg, error) {
	ctx, kill := context.WithCancel(ctx)
	// The whitelist keeps a playlist in a file from leading ffmpeg to the network.
	whitelist := "file"
	if job.url != "" {
		whitelist = networkProtocols
	}
	common := []string{"-nostdin", "-loglevel", "error", "-protocol_whitelist", whitelist}
	command := child.Command(ctx, "ffmpeg", slices.Concat(common, job.input)...)
	f := &ffmpeg{conversion: job, kill: kill}
	command.Stderr = &f.complaints
	if job.file != nil {
		command.ExtraFiles = []*os.File{job.file}
	}
	if err := f.start(command, outputs); err != nil {
		kill()
		for _, output := range f.outputs {
			output.Close()
		}
		if errors.Is(err, exec.ErrNotFound) {
			return nil, errNoFFmpeg
		}
		return nil, fmt.Errorf("ffmpeg could not start: %w", err)
	}
	f.stop = sync.OnceFunc(func() {
		kill()
		_ = command.Wait() // it was killed, or its complaints say more than its status
	})
	return f, nil
}

// start gives the first output the standard one, and each further one a descriptor of its own.
func (f *ffmpeg) start(command *exec.Cmd, outputs [][]string) error {
	const firstExtraFile = 3
	for i, options := range outputs {
		reader, writer, err := os.Pipe()
		if err != nil {
			return err
		}
		defer writer.Close()
		f.outputs = append(f.outputs, reader)
		descriptor := 1
		if i == 0 {
			command.Stdout = writer
		} else {
			descriptor = firstExtraFile + len(command.ExtraFiles)
			command.ExtraFiles = append(command.ExtraFiles, writer)
		}
		command.Args = slices.Concat(command.Args, options, []string{"-flush_packets", "1", fmt.Sprint("pipe:", descriptor)})
	}
	return command.Start()
}

// awaitOutput reads an output's first unit, or stops ffmpeg and says why there is none.
func awaitOutput[T any](f *ffmpeg, m medium[T], index int) (decoder[T], error) {
	deadline := time.AfterFunc(ffmpegTimeout, f.kill)
	defer time.AfterFunc(floodTimeout, func() {
		// A live stream may be joined between key frames, and be complained of until the next.
		if f.url == "" && f.complaints.IsFull() {
			f.kill()
		}
	}).Stop()
	output := &converted[T]{ffmpeg: f, pipe: f.outputs[index]}
	var err error
	output.decoder, err = m.decode(output.pipe)
	timedOut := !deadline.Stop()
	if err == nil && !timedOut {
		return output, nil
	}
	output.close()
	switch complaint := f.complaint(); {
	case strings.Contains(complaint, videoStream+"' matches no streams"):
		return nil, videoMedium.errAbsent()
	case strings.Contains(complaint, soundStream+"' matches no streams"):
		return nil, soundMedium.errAbsent()
	case strings.Contains(complaint, "matches no streams"): // some versions do not say which
		return nil, m.errAbsent()
	case strings.Contains(complaint, "moov atom not found"):
		return nil, fmt.Errorf("%w, and has lost the index without which an MP4 cannot be played", errTruncated)
	case complaint != "":
		return nil, fmt.Errorf("ffmpeg cannot read it: %s", complaint)
	case timedOut:
		return nil, fmt.Errorf("ffmpeg got no %s from it in %v", m.noun, ffmpegTimeout)
	case errors.Is(err, errEmpty):
		return nil, m.errAbsent()
	default:
		return nil, err
	}
}

// converted decodes one of ffmpeg's outputs. ffmpeg is stopped with the first that ends.
type converted[T any] struct {
	decoder[T]
	ffmpeg *ffmpeg
	pipe   *os.File
}

func (c *converted[T]) next() (T, error) {
	unit, err := c.decoder.next()
	if err != nil {
		c.ffmpeg.stop()
	}
	// Why a URL has ended is for its connection to tell.
	if f := c.ffmpeg; (err == nil || f.url == "") && !f.hasWarned.Load() && f.complaint() != "" {
		f.hasWarned.Store(true)
		f.warn("ffmpeg: " + f.complaint())
	}
	return unit, err
}

func (c *converted[T]) close() {
	c.ffmpeg.stop()
	c.pipe.Close()
}

// complaint returns ffmpeg's first, with no password in it.
func (f *ffmpeg) complaint() string {
	complaint := f.complaints.First()
	if f.url == "" || complaint == "" {
		return complaint
	}
	return redact.Secrets(strings.TrimPrefix(complaint, redact.Text(f.url)+": "), f.url)
}
