//go:build !cgo

package codec

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/bitrate"
)

// Available says whether libvpx and libopus are linked in.
const Available = false

// absent stands in for a codec.
type absent struct{}

func (absent) Close() {}

// The codecs, which here can only fail.
type (
	VP8Encoder  struct{ absent }
	VP8Decoder  struct{ absent }
	OpusDecoder struct{ absent }
	OpusEncoder struct {
		absent
		Loss float64
		DTX  bool
	}
)

// Encode returns ErrAbsent.
func (*VP8Encoder) Encode(*image.YCbCr, bitrate.Rate, time.Duration, bool) ([]byte, error) {
	return nil, ErrAbsent
}

// Quantizer returns zero.
func (*VP8Encoder) Quantizer() int { return 0 }

// Decoded returns nil.
func (*VP8Encoder) Decoded() *image.YCbCr { return nil }

// Decode returns ErrAbsent.
func (*VP8Decoder) Decode([]byte) (*image.YCbCr, error) { return nil, ErrAbsent }

// Encode returns ErrAbsent.
func (*OpusEncoder) Encode([]int16, bitrate.Rate) ([]byte, error) { return nil, ErrAbsent }

// Decode returns ErrAbsent.
func (*OpusDecoder) Decode([]byte) ([]int16, error) { return nil, ErrAbsent }

// Conceal returns ErrAbsent.
func (*OpusDecoder) Conceal(time.Duration, []byte) ([]int16, error) { return nil, ErrAbsent }
