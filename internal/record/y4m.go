package record

import (
	"fmt"
	"image"
	"time"
)

const (
	y4mFrameRate = 30
	y4mInterval  = time.Second / y4mFrameRate
	y4mMarker    = "FRAME\n"
	blackLuma    = 16
	blackChroma  = 128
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
	frame    []byte // the newest picture, with its marker
	frames   int64
}

func newY4M(file output) format { return &y4mFile{file: file} }

func (y *y4mFile) writePicture(picture *image.YCbCr, at time.Duration) error {
	if y.frame == nil {
		if err := y.begin(picture.Rect.Size()); err != nil {
			return err
		}
	}
	for y.gapBefore(at) > y4mSlack {
		if err := y.appendFrame(); err != nil {
			return err
		}
	}
	size := picture.Rect.Size()
	y.frame = append(y.frame[:0], y4mMarker...)
	area := fit(size, y.size)
	chromaArea := image.Rectangle{chromaSize(area.Min), chromaSize(area.Max)}
	y.frame = plane{picture.Y, picture.YStride, size}.appendFitted(y.frame, y.size, area, blackLuma)
	for _, chroma := range [][]byte{picture.Cb, picture.Cr} {
		y.frame = plane{chroma, picture.CStride, chromaSize(size)}.appendFitted(y.frame, chromaSize(y.size), chromaArea, blackChroma)
	}
	if y.gapBefore(at) < -y4mSlack {
		return nil // its place is taken, but it is the one to repeat if a gap follows
	}
	return y.appendFrame()
}

func (y *y4mFile) begin(size image.Point) error {
	y.size = size
	affordable := maxGapBytes / max(1, size.X*size.Y*3/2)
	y.timeline.maxGap = min(maxPictureGap, time.Duration(max(1, affordable))*y4mInterval)
	_, err := fmt.Fprintf(y.file, "YUV4MPEG2 W%d H%d F%d:1 Ip A1:1 C420jpeg XCOLORRANGE=LIMITED\n", size.X, size.Y, y4mFrameRate)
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

func chromaSize(size image.Point) image.Point { return size.Add(image.Pt(1, 1)).Div(2) }
