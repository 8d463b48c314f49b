package analyze

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

// readIVF takes any codec.
func readIVF(reader *bufio.Reader) (frames []hrd.Frame, err error) {
	file, err := ivf.ReadHeader(reader)
	if err != nil {
		return nil, fmt.Errorf("bad IVF header: %w", err)
	}
	var header [ivf.FrameHeaderSize]byte
	var first int64
	for count := 0; err == nil; count++ {
		_, err = io.ReadFull(reader, header[:])
		if errors.Is(err, io.EOF) {
			return frames, nil
		}
		size, stamp := ivf.ParseFrameHeader(header[:])
		if count == 0 {
			first = stamp
		}
		if err == nil {
			_, err = reader.Discard(int(size))
		}
		if err == nil {
			at := float64(stamp-first) * float64(file.Seconds) * 1e9 / float64(file.Ticks)
			frames, err = appendFrame(frames, at, int64(size))
		}
	}
	return frames, err
}
