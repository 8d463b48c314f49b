package sender

import (
	"context"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/complexity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// input is a picture on its way to an encoder.
type input struct {
	picture  *image.YCbCr
	captured time.Time
	// survey is set if the picture was measured for the sharing, and hard is the verdict.
	survey *complexity.Survey
	hard   bool
	// thorough is set if the encoder may take its time.
	thorough bool
}

// inputs gives a picture that is valid until the next call.
type inputs func(context.Context) (input, error)

func readInput(ctx context.Context, source VideoSource) (input, error) {
	p, captured, err := source.ReadPicture(ctx)
	if err != nil {
		return input{}, err
	}
	return input{picture: p, captured: captured}, codec.CheckPicture(p)
}

// measured tells the sharing of each picture's demand.
func (t *videoTrack) measured(source VideoSource) inputs {
	var last *complexity.Survey
	return func(ctx context.Context) (input, error) {
		in, err := readInput(ctx, source)
		if err == nil && t.share.isShared() {
			in.survey = complexity.Take(in.picture)
			in.hard = t.share.look(in.survey.Bits(last))
			last = in.survey
		}
		return in, err
	}
}

// scaled returns the input at a size. A smaller picture is another one, of which the survey is not true.
func (in input) scaled(scaler *picture.Scaler, size image.Point) input {
	if size != in.picture.Rect.Size() {
		in.picture, in.survey = scaler.Scale(in.picture, size), nil
	}
	return in
}
