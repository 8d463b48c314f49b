package fidelity

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Blur measures what a source loses merely by being sent at a smaller size.
type Blur struct {
	trip *picture.RoundTrip
	// points is how many pixels are tried in a picture, and scatter goes on from one picture to the next.
	points  int
	scatter scatter
	mean    float64
	count   int
}

// NewBlur returns one for a source's size and the smaller one.
func NewBlur(source, smaller image.Point) *Blur {
	// A point reads more pixels at a smaller size, whose error is larger and more even.
	const fewest, most = 32, 1536
	points := max(fewest, int(most*float64(smaller.X*smaller.Y)/float64(source.X*source.Y)))
	return &Blur{trip: picture.NewRoundTrip(source, smaller), points: points}
}

// Add takes a picture of the source.
func (b *Blur) Add(p *image.YCbCr) {
	const memory = 4 // pictures
	var sum int
	for range b.points {
		x, y := b.scatter.next(p.Rect.Size())
		distance := picture.Distance(b.trip.At(p, x, y), p.Y[y*p.YStride+x])
		sum += distance * distance
	}
	b.count = min(b.count+1, memory)
	b.mean += (float64(sum)/float64(b.points) - b.mean) / float64(b.count)
}

// Distortion returns the mean squared error of the last few pictures.
func (b *Blur) Distortion() float64 { return b.mean }
