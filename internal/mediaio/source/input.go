package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const standardInput = "-"

// kind says how an input is paced and shared.
type kind int

const (
	// kindFile is opened anew for each reader, and loops.
	kindFile kind = iota
	// kindPipe is shared, waits while nobody reads, and stays open until it ends.
	kindPipe
	// kindDevice is shared, sets its own pace, and is closed with its last reader.
	kindDevice
)

// opener starts decoding. Once ctx is done, a file or a device stops blocking.
type opener[T any] func(ctx context.Context) (d decoder[T], release func(), err error)

// input is what a name on the command line stands for.
type input[T any] struct {
	kind kind
	key  string // the same for all names of one pipe or device
	open opener[T]
	// start, if set, keeps the input in step with others.
	start *sharedStart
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
		return input[T]{kind: kindFile, open: fileOpener(m, name, log)}, nil
	case mode.IsDir():
		return input[T]{}, errors.New("it is a directory")
	case mode&fs.ModeNamedPipe != 0:
		return input[T]{kind: kindPipe, key: path, open: pipeOpener(m, func() (io.ReadCloser, error) { return os.Open(name) })}, nil
	case mode&fs.ModeCharDevice != 0 && m.device == videoMedium.device:
		return resolveDevice(m, path, log)
	default:
		return input[T]{}, errors.New("it is neither a file nor a pipe")
	}
}

func resolveDevice[T any](m medium[T], name string, log *slog.Logger) (input[T], error) {
	options, err := m.deviceInput(runtime.GOOS, name)
	return input[T]{kind: kindDevice, key: strings.Join(options, " "), open: deviceOpener(m, options, log)}, err
}

// resampled turns an input of sound at any rate into one of packets.
func resampled(sound input[[]float32]) input[[]int16] {
	return input[[]int16]{kind: sound.kind, key: sound.key, start: sound.start, open: func(ctx context.Context) (decoder[[]int16], func(), error) {
		decoder, release, err := sound.open(ctx)
		if err != nil {
			return nil, nil, err
		}
		return newResampler(decoder), release, nil
	}}
}
