package container

import (
	"errors"
	"fmt"
	"io"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

func (v *Video) readIVF(reader *tracker) error {
	file, err := ivf.ReadHeader(reader.Reader)
	if err != nil {
		return fmt.Errorf("bad IVF header: %w", err)
	}
	v.Format = file.FourCC
	v.identify(func(c *codec.Codec) bool { return c.FourCC == v.Format })
	var header [ivf.FrameHeaderSize]byte
	var first int64
	for count := 0; err == nil; count++ {
		_, err = io.ReadFull(reader, header[:])
		if errors.Is(err, io.EOF) {
			return nil
		}
		size, stamp := ivf.ParseFrameHeader(header[:])
		if count == 0 {
			first = stamp
		}
		offset := reader.offset()
		if err == nil {
			_, err = reader.Discard(int(size))
		}
		if err == nil {
			err = v.Add(offset, int64(size), float64(stamp-first)*float64(file.Seconds)*1e9/float64(file.Ticks))
		}
	}
	return err
}
