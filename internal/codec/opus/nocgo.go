//go:build !cgo

package opus

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const available = false

// Without cgo, these can only fail.
type (
	Encoder struct{ content codec.AudioContent }
	Decoder struct{ layout codec.Layout }
)

// Encode returns codec.ErrAbsent.
func (*Encoder) Encode([]int16, codec.AudioRequest) ([]byte, error) { return nil, codec.ErrAbsent }

// Close does nothing.
func (*Encoder) Close() {}

// Decode returns codec.ErrAbsent.
func (*Decoder) Decode([]byte) ([]int16, error) { return nil, codec.ErrAbsent }

// Conceal returns codec.ErrAbsent.
func (*Decoder) Conceal(time.Duration, []byte) ([]int16, error) { return nil, codec.ErrAbsent }

// Close does nothing.
func (*Decoder) Close() {}
