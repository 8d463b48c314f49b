package record

import (
	"fmt"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	y4mFrameRate = 30
	y4mInterval  = time.Second / y4mFrameRate
	y4mMarker    = "FRAME\n"
	// y4mSlack is how far a picture may be from its place. It is over half an
	// interval so that jitter does not drop and repeat pictures by turns.
	y4mSlack = y4mInterval * 3 / 4
	// One gap is filled for no longer than this, and with no more bytes.
	maxPictureGap = 10 * time.Second
	maxGapBytes   = 256 << 20
)

// y4mFile holds the decoded pictures at a constant rate and size.
type y4mFile struct {
	file     output
	timeline timeline
	size     image.Point
	scaler   picture.Scaler
	frame    []byte // the newest picture, with its marker
	frames   int64
}

func newY4M(file output) format { return &y4mFile{file: file} }

func (y *y4mFile) writePicture(shown *image.YCbCr, at time.Duration) error {
	if y.frame == nil {
		if err := y.begin(shown.Rect.Size()); err != nil {
			return err
		}
	}
	for y.gapBefore(at) > y4mSlack {
		if err := y.appendFrame(); err != nil {
			return err
		}
	}
	y.frame = y.scaler.AppendFitted(append(y.frame[:0], y4mMarker...), shown, y.size)
	if y.gapBefore(at) < -y4mSlack {
		return nil // its place is taken, but it is the one to repeat if a gap follows
	}
	return y.appendFrame()
}

func (y *y4mFile) begin(size image.Point) error {
	y.size = size
	affordable := maxGapBytes / max(1, size.X*size.Y*3/2)
	y.timeline.maxGap = min(maxPictureGap, time.Duration(max(1, affordable))*y4mInterval)
	const header = "YUV4MPEG2 W%d H%d F%d:1 Ip A1:1 C420jpeg XCOLORRANGE=LIMITED\n"
	_, err := fmt.Fprintf(y.file, header, size.X, size.Y, y4mFrameRate)
	return err
}

func (y *y4mFile) gapBefore(at time.Duration) time.Duration {
	return y.timeline.gap(time.Duration(y.frames)*time.Second/y4mFrameRate, at)
}

func (y *y4mFile) appendFrame() error {
	y.frames++
	_, err := y.file.Write(y.frame)
	return err
}

func (*y4mFile) finish() error { return nil }
