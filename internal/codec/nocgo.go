//go:build !cgo

package codec

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Available says whether libvpx and libopus are linked in.
const Available = false

// absent stands in for a codec.
type absent struct{}

func (absent) Close() {}

// The codecs, which here can only fail.
type (
	VP8Decoder  struct{ absent }
	OpusDecoder struct{ absent }
	OpusEncoder struct {
		absent
		Loss float64
		DTX  bool
	}
	libvpx struct{ size image.Point }
)

func (*libvpx) encode(*image.YCbCr, int, References) ([]byte, error) { return nil, ErrAbsent }
func (*libvpx) keep() error                                          { return ErrAbsent }
func (*libvpx) restore() error                                       { return ErrAbsent }
func (*libvpx) decoded() *image.YCbCr                                { return nil }
func (*libvpx) close()                                               {}

// Decode returns ErrAbsent.
func (*VP8Decoder) Decode([]byte) (*image.YCbCr, error) { return nil, ErrAbsent }

// Encode returns ErrAbsent.
func (*OpusEncoder) Encode([]int16, bitrate.Rate) ([]byte, error) { return nil, ErrAbsent }

// Decode returns ErrAbsent.
func (*OpusDecoder) Decode([]byte) ([]int16, error) { return nil, ErrAbsent }

// Conceal returns ErrAbsent.
func (*OpusDecoder) Conceal(time.Duration, []byte) ([]int16, error) { return nil, ErrAbsent }
