// Package analyze works out the buffer and the start-up delay that a recording's video needs.
package analyze

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/mediaio/container"
)

// Read returns the index of a file's first video stream.
// If the file is damaged further on, fault says how, and the frames are those before that.
func Read(ctx context.Context, path string) (video container.Video, fault, err error) {
	video, fault = readFile(ctx, path)
	if cause, ok := errors.AsType[*fs.PathError](fault); ok {
		fault = cause.Err
	}
	if len(video.Frames) > 0 && ctx.Err() == nil {
		return video, fault, nil
	}
	if fault == nil {
		fault = container.ErrNoVideo
	}
	return container.Video{}, nil, fmt.Errorf("cannot analyze %q: %w", shown(path), fault)
}

// shown masks the password of a URL.
func shown(path string) string {
	if strings.Contains(path, "://") {
		return redact.URL(path)
	}
	return path
}

func readFile(ctx context.Context, path string) (none container.Video, _ error) {
	info, err := os.Stat(path)
	switch {
	case err != nil && strings.Contains(path, "://"):
		return none, errors.New("it is a URL, and only files can be analyzed")
	case err != nil:
		return none, err
	case !info.Mode().IsRegular():
		return none, errors.New("it is not a regular file")
	case info.Size() == 0:
		return none, errors.New("it is empty")
	}
	file, err := os.Open(path)
	if err != nil {
		return none, err
	}
	defer file.Close()
	video, err := container.Read(io.NewSectionReader(contextReader{ctx, file}, 0, info.Size()))
	if errors.Is(err, container.ErrForeign) {
		return probe(ctx, file)
	}
	return video, err
}

// contextReader lets a signal end the reading of a large file.
type contextReader struct {
	ctx context.Context
	io.ReaderAt
}

func (r contextReader) ReadAt(buffer []byte, offset int64) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.ReaderAt.ReadAt(buffer, offset)
}
