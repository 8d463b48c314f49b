package vp9

import (
	"fmt"
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

// decoder is a codec.VideoDecoder.
type decoder struct {
	libvpx    libvpxDecoder
	space     colour.Space
	converter colour.Converter
	wrapped   []byte
}

// Decode returns the last picture that a frame or a superframe shows, which is that of its highest spatial layer.
func (d *decoder) Decode(data []byte) (*image.YCbCr, error) {
	for _, frame := range Split(data) {
		if err := d.decode(frame); err != nil {
			d.Close() // libvpx's state is not to be trusted after an error
			return nil, err
		}
	}
	return d.converter.Convert(d.libvpx.picture(), d.space), nil
}

func (d *decoder) decode(frame []byte) error {
	h, err := parseHeader(frame)
	if err != nil {
		return err
	}
	if h.profile != 0 {
		return fmt.Errorf("%w: it is VP9 in profile %d, and only profile 0 (8-bit 4:2:0) is decoded",
			codec.ErrUnsupported, h.profile)
	}
	// Any frame may have a size of its own.
	if h.size != (image.Point{}) {
		if err := codec.CheckSize(h.size); err != nil {
			return err
		}
	}
	if h.key {
		d.space = h.space
	}
	// Without an index, libvpx would take any bytes that a frame leaves over for another, whose size was not checked.
	d.wrapped = AppendSuperframe(d.wrapped[:0], frame)
	return d.libvpx.decode(d.wrapped, h.size)
}

func (d *decoder) Close() { d.libvpx.close() }
