package lattice

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

const (
	// recodedQuantizer is fine enough to add nothing visible to what the lattices have lost.
	recodedQuantizer = 4
	// recodedKeys is the most frames between key frames, so that a recording can be sought in.
	recodedKeys = 150
)

// Recoder codes merged pictures again, as one plain stream. It must be closed.
type Recoder struct {
	// KeyFrameInterval, unless it is zero, is the longest time between key frames.
	KeyFrameInterval time.Duration

	encoder  vp8.Encoder
	sinceKey int
	keyAt    time.Duration
}

// Recode returns a frame that is valid until the next call.
func (r *Recoder) Recode(picture *image.YCbCr, captured time.Duration) (codec.Frame, error) {
	references := vp8.Chained
	if r.sinceKey%recodedKeys == 0 || r.KeyFrameInterval > 0 && captured-r.keyAt >= r.KeyFrameInterval {
		references = vp8.References{}
	}
	data, err := r.encoder.EncodeAt(picture, recodedQuantizer, references)
	frame := codec.Frame{Codec: vp8.Codec, Data: data}
	frame.Size, frame.Key = vp8.KeyFrameSize(data)
	if frame.Key {
		r.sinceKey, r.keyAt = 0, captured
	}
	r.sinceKey++
	return frame, err
}

// Close frees the encoder.
func (r *Recoder) Close() { r.encoder.Close() }
