package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

const (
	maxIVFFrameSize = 3 * codec.MaxPixels
	microseconds    = 1_000_000
)

// ivfDecoder reads VP8 in IVF, and keeps to each frame's timestamp.
type ivfDecoder struct {
	reader   *bufio.Reader
	tick     float64 // the unit of timestamps, in microseconds
	vp8      codec.VP8Decoder
	frame    bytes.Buffer
	begun    bool
	interval int64 // from the last picture to the next, in microseconds
}

func parseIVF(reader *bufio.Reader) (decoder[*image.YCbCr], error) {
	header, err := ivf.ReadHeader(reader)
	if err != nil {
		return nil, fmt.Errorf("bad IVF header: %w", midway(err))
	}
	if header.FourCC != "VP80" {
		return nil, fmt.Errorf("%w: IVF that holds %q", errForeign, header.FourCC)
	}
	return &ivfDecoder{reader: reader, tick: microseconds * float64(header.Seconds) / float64(header.Ticks), interval: microseconds / 30}, nil
}

func (*ivfDecoder) rate() rate    { return rate{microseconds, 1} }
func (d *ivfDecoder) span() int64 { return d.interval }
func (d *ivfDecoder) close()      { d.vp8.Close() }

func (d *ivfDecoder) next() (*image.YCbCr, error) {
	for {
		stamp, err := d.readFrame()
		if err != nil {
			return nil, err
		}
		// A capture of a call may begin between key frames.
		_, isKeyFrame := codec.VP8KeyFrameSize(d.frame.Bytes())
		if d.begun = d.begun || isKeyFrame; !d.begun || d.frame.Len() == 0 {
			continue
		}
		picture, err := d.vp8.Decode(d.frame.Bytes())
		if err != nil {
			return nil, err
		}
		if picture != nil {
			d.measureInterval(stamp)
			return picture, nil
		}
	}
}

func (d *ivfDecoder) readFrame() (stamp float64, err error) {
	header, err := d.reader.Peek(ivf.FrameHeaderSize)
	if len(header) == 0 {
		return 0, err
	} else if err != nil {
		return 0, midway(err)
	}
	size, stamp := d.sizeAndStamp(header)
	if size > maxIVFFrameSize {
		return 0, errors.New("it has rubbish where an IVF frame should begin")
	}
	_, _ = d.reader.Discard(ivf.FrameHeaderSize)
	d.frame.Reset()
	_, err = io.CopyN(&d.frame, d.reader, int64(size))
	return stamp, midway(err)
}

// measureInterval looks at the next frame's timestamp. Without one that rises, the pace stays.
func (d *ivfDecoder) measureInterval(stamp float64) {
	header, err := d.reader.Peek(ivf.FrameHeaderSize)
	if err != nil {
		return
	}
	if _, next := d.sizeAndStamp(header); next > stamp {
		d.interval = int64(max(microseconds/maxFrameRate, min(next-stamp, maxSecondsPerFrame*microseconds)))
	}
}

// sizeAndStamp gives the stamp in microseconds.
func (d *ivfDecoder) sizeAndStamp(frameHeader []byte) (size uint32, stamp float64) {
	size, ticks := ivf.ParseFrameHeader(frameHeader)
	return size, math.Round(float64(ticks) * d.tick)
}
