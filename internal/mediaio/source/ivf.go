package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"strings"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

const (
	maxIVFFrameSize = 3 * codec.MaxPixels
	microseconds    = 1_000_000
)

// ivfDecoder reads video in IVF, and keeps to each frame's timestamp.
type ivfDecoder struct {
	reader  *bufio.Reader
	tick    float64 // the unit of timestamps, in microseconds
	video   *codec.Video
	decoder codec.VideoDecoder
	frame   bytes.Buffer
	begun   bool
	// previous and stamp are those of the last two pictures, in microseconds, or NaN.
	previous, stamp float64
}

// ivfCodecs names those that are read without ffmpeg.
func ivfCodecs() string {
	var names []string
	for _, entry := range registry.Of(webrtc.RTPCodecTypeVideo) {
		if entry.FourCC != "" {
			names = append(names, entry.Name)
		}
	}
	return strings.Join(names, ", ")
}

func parseIVF(reader *bufio.Reader) (decoder[*image.YCbCr], error) {
	header, err := ivf.ReadHeader(reader)
	if err != nil {
		return nil, fmt.Errorf("bad IVF header: %w", midway(err))
	}
	entry, known := registry.ByFourCC(header.FourCC)
	if !known || !entry.Available {
		return nil, fmt.Errorf("%w: IVF that holds %q", errForeign, header.FourCC)
	}
	return &ivfDecoder{
		reader: reader, tick: microseconds * float64(header.Seconds) / float64(header.Ticks),
		video: entry.Video, decoder: entry.Video.NewDecoder(nil), stamp: math.NaN(),
	}, nil
}

func (*ivfDecoder) rate() rate { return rate{microseconds, 1} }
func (d *ivfDecoder) close()   { d.decoder.Close() }

func (d *ivfDecoder) step() (int64, bool) {
	if step := d.stamp - d.previous; step > 0 {
		return int64(max(microseconds/maxFrameRate, min(step, maxSecondsPerFrame*microseconds))), true
	}
	return microseconds / usualFrameRate, false
}

func (d *ivfDecoder) next() (*image.YCbCr, error) {
	for {
		stamp, err := d.readFrame()
		if err != nil {
			return nil, err
		}
		// A capture of a call may begin between key frames.
		_, isKeyFrame := d.video.KeyFrameSize(d.frame.Bytes())
		d.begun = d.begun || isKeyFrame
		if !d.begun || d.frame.Len() == 0 {
			continue
		}
		picture, err := d.decoder.Decode(d.frame.Bytes())
		if err != nil {
			return nil, err
		}
		if picture != nil {
			d.previous, d.stamp = d.stamp, stamp
			return picture, nil
		}
	}
}

// readFrame returns the stamp in microseconds.
func (d *ivfDecoder) readFrame() (stamp float64, err error) {
	header, err := d.reader.Peek(ivf.FrameHeaderSize)
	if len(header) == 0 {
		return 0, err
	} else if err != nil {
		return 0, midway(err)
	}
	size, ticks := ivf.ParseFrameHeader(header)
	if size > maxIVFFrameSize {
		return 0, errors.New("it has rubbish where an IVF frame should begin")
	}
	_, _ = d.reader.Discard(ivf.FrameHeaderSize)
	d.frame.Reset()
	_, err = io.CopyN(&d.frame, d.reader, int64(size))
	return math.Round(float64(ticks) * d.tick), midway(err)
}
