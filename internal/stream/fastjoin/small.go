package fastjoin

import (
	"bytes"
	"cmp"
	"errors"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	// A small picture's sides are divided by smallDivisor, and smallStep is about the quantizer's step at which
	// coding costs it as much as that does. It has only to last for a round trip.
	smallDivisor, smallStep = 3, 100
	// enlargedQuantizer is fine enough to take nothing more from it.
	enlargedQuantizer = 8
)

// smallJoins makes join pictures of a fraction of the width and height. Their drift is not followed, since
// a viewer who has taken one asks for one of full size.
type smallJoins struct {
	encoder vp8.Encoder
	scaler  picture.Scaler
	// at is the time of the last.
	at time.Duration
}

// make takes a picture as the stream has decoded it, and the quantizer that it had there.
func (j *smallJoins) make(now time.Duration, decoded *image.YCbCr, quantizer int) ([]byte, error) {
	j.at, j.encoder.Thorough = now, true
	small := j.scaler.Scale(decoded, decoded.Rect.Size().Add(image.Pt(smallDivisor-1, smallDivisor-1)).Div(smallDivisor))
	frame, err := j.encoder.EncodeAt(small, max(quantizer, vp8.QuantizerFor(smallStep)), vp8.References{})
	return bytes.Clone(frame), err
}

// Enlarge turns a small join picture into a key frame of the stream's size, since VP8 cannot predict from a
// picture of another. Any decoder or recording can take that, and the stream's next frames after it.
func Enlarge(small []byte, size image.Point) ([]byte, error) {
	if own, _ := vp8.KeyFrameSize(small); !own.In(image.Rectangle{image.Pt(1, 1), size.Add(image.Pt(1, 1))}) {
		return nil, errors.New("a small join picture must be a key frame within its stream's size")
	}
	if err := codec.CheckSize(size); err != nil {
		return nil, err
	}
	var decoder vp8.Decoder
	defer decoder.Close()
	decoded, err := decoder.Decode(small)
	if decoded == nil {
		return nil, cmp.Or(err, errors.New("a small join picture must be one to show"))
	}
	var encoder vp8.Encoder
	defer encoder.Close()
	frame, err := encoder.EncodeAt(new(picture.Scaler).Scale(decoded, size), enlargedQuantizer, vp8.References{})
	return bytes.Clone(frame), err
}
