package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// pipeOpener reads only the medium's own formats. Any other would need an ffmpeg
// that outlived the call, or else what it had read ahead would be lost.
func pipeOpener[T any](m medium[T], open func() (io.ReadCloser, error)) opener[T] {
	return func(context.Context) (decoder[T], func(), error) {
		pipe, err := open()
		if err != nil {
			return nil, nil, err
		}
		decoder, err := m.decode(pipe)
		if errors.Is(err, errForeign) {
			err = fmt.Errorf("%w; a pipe must carry %s", err, m.format)
		}
		if err != nil {
			pipe.Close()
			return nil, nil, err
		}
		return decoder, func() {
			decoder.close()
			pipe.Close()
		}, nil
	}
}

func openStandardInput() (io.ReadCloser, error) {
	if info, err := os.Stdin.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		return nil, errors.New("nothing is piped into it")
	}
	return io.NopCloser(os.Stdin), nil
}
