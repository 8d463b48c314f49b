package source

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"io"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	ivfMagic           = "DKIF"
	ivfHeaderSize      = 32
	ivfFrameHeaderSize = 12
	maxIVFFrameSize    = 3 * codec.MaxPixels
	microseconds       = 1_000_000
)

// ivfDecoder reads VP8 in IVF, and keeps to each frame's timestamp. Pion's
// reader is not used, as it allocates whatever size a frame claims.
type ivfDecoder struct {
	reader   *bufio.Reader
	tick     float64 // the unit of timestamps, in microseconds
	vp8      codec.VP8Decoder
	frame    bytes.Buffer
	begun    bool
	interval int64 // from the last picture to the next, in microseconds
}

func parseIVF(reader *bufio.Reader) (decoder[*image.YCbCr], error) {
	var header [ivfHeaderSize]byte
	if _, err := io.ReadFull(reader, header[:]); err != nil {
		return nil, fmt.Errorf("bad IVF header: %w", midway(err))
	}
	if fourCC := string(header[8:12]); fourCC != "VP80" {
		return nil, fmt.Errorf("%w: IVF that holds %q", errForeign, fourCC)
	}
	ticks, seconds := binary.LittleEndian.Uint32(header[16:]), binary.LittleEndian.Uint32(header[20:])
	if ticks == 0 || seconds == 0 {
		return nil, fmt.Errorf("bad IVF header: the time base is %d/%d", seconds, ticks)
	}
	return &ivfDecoder{reader: reader, tick: microseconds * float64(seconds) / float64(ticks), interval: microseconds / 30}, nil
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
	header, err := d.reader.Peek(ivfFrameHeaderSize)
	if len(header) == 0 {
		return 0, err
	} else if err != nil {
		return 0, midway(err)
	}
	size, stamp := binary.LittleEndian.Uint32(header), d.stampIn(header)
	if size > maxIVFFrameSize {
		return 0, errors.New("it has rubbish where an IVF frame should begin")
	}
	_, _ = d.reader.Discard(ivfFrameHeaderSize)
	d.frame.Reset()
	_, err = io.CopyN(&d.frame, d.reader, int64(size))
	return stamp, midway(err)
}

// measureInterval looks at the next frame's timestamp. Without one that rises, the pace stays.
func (d *ivfDecoder) measureInterval(stamp float64) {
	if header, err := d.reader.Peek(ivfFrameHeaderSize); err == nil && d.stampIn(header) > stamp {
		d.interval = int64(max(microseconds/maxFrameRate, min(d.stampIn(header)-stamp, maxSecondsPerFrame*microseconds)))
	}
}

func (d *ivfDecoder) stampIn(frameHeader []byte) float64 {
	return math.Round(float64(int64(binary.LittleEndian.Uint64(frameHeader[4:]))) * d.tick)
}
