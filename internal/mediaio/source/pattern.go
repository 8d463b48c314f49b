package source

import (
	"context"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
)

// pattern plays the built-in scene.
type pattern struct {
	painter  *scene.Painter
	schedule schedule
}

func newPattern() *pattern {
	return &pattern{scene.NewPainter(), schedule{rate: rate{scene.FrameRate, 1}}}
}

func (p *pattern) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	frame, captured, err := p.schedule.wait(ctx, 1)
	if err != nil {
		return nil, time.Time{}, err
	}
	return p.painter.Draw(frame), captured, nil
}

func (*pattern) Close() error { return nil }
