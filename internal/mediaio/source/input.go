package source

import (
	"context"
	"errors"
	"image"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const standardInput = "-"

// kind says how an input is paced and shared.
type kind int

const (
	// kindFile is opened anew for each reader, and loops.
	kindFile kind = iota
	// kindPipe is shared, and stays open until it ends. Unless it is live, it waits while nobody reads.
	kindPipe
	// kindDevice is shared, sets its own pace, and is closed with its last reader.
	kindDevice
)

// opener starts decoding. Once ctx is done, a file or a device stops blocking.
type opener[T any] func(ctx context.Context) (d decoder[T], release func(), err error)

// input is what a name on the command line stands for, unless that is a URL.
type input[T any] struct {
	kind kind
	key  string // the same for all names of one pipe or device
	open opener[T]
	// clock is a file's, and may keep it in step with another.
	clock *fileClock
	// keep copies a unit that is read ahead, and returns its size.
	keep func(unit T) (kept T, bytes int)
}

func resolve[T any](m medium[T], name string, log *slog.Logger) (input[T], error) {
	if name == standardInput {
		return input[T]{kind: kindPipe, key: standardInput, open: pipeOpener(m, openStandardInput)}, nil
	}
	if prefix, device, _ := strings.Cut(name, ":"); prefix == m.device {
		return resolveDevice(m, device, log)
	}
	info, err := os.Stat(name)
	if err != nil {
		return input[T]{}, err
	}
	path, err := filepath.Abs(name)
	switch mode := info.Mode(); {
	case err != nil:
		return input[T]{}, err
	case mode.IsRegular():
		return input[T]{kind: kindFile, open: fileOpener(m, name, log), clock: new(fileClock)}, nil
	case mode.IsDir():
		return input[T]{}, errors.New("it is a directory")
	case mode&fs.ModeNamedPipe != 0:
		open := func() (io.ReadCloser, error) { return os.Open(name) }
		return input[T]{kind: kindPipe, key: path, open: pipeOpener(m, open)}, nil
	case mode&fs.ModeCharDevice != 0 && m.device == videoMedium.device:
		return resolveDevice(m, path, log)
	default:
		return input[T]{}, errors.New("it is neither a file nor a pipe")
	}
}

func resolveDevice[T any](m medium[T], name string, log *slog.Logger) (input[T], error) {
	attempts, err := m.deviceInputs(runtime.GOOS, name)
	if err != nil {
		return input[T]{}, err
	}
	return input[T]{kind: kindDevice, key: strings.Join(attempts[0], " "), open: deviceOpener(m, attempts, log)}, nil
}

// resampled turns an input of sound at any rate into one of packets.
func resampled(sound input[[]float32]) input[[]int16] {
	open := func(ctx context.Context) (decoder[[]int16], func(), error) {
		decoder, release, err := sound.open(ctx)
		if err != nil {
			return nil, nil, err
		}
		return newResampler(decoder), release, nil
	}
	return input[[]int16]{kind: sound.kind, key: sound.key, clock: sound.clock, open: open, keep: keepSamples}
}

func keepSamples(samples []int16) (kept []int16, bytes int) {
	return slices.Clone(samples), 2 * len(samples)
}

func keepPicture(p *image.YCbCr) (kept *image.YCbCr, bytes int) {
	kept = picture.Copy(nil, p)
	return kept, len(kept.Y) + len(kept.Cb) + len(kept.Cr)
}
