// Package fastjoin lets a viewer join a running VP8 stream with no key frame for
// the others. A join picture is a cheap key frame of a picture that the stream
// also has, and the stream's next frames are decoded against it.
package fastjoin

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// URI names the header extension that carries a Mark. Only vtpeers negotiate it.
const URI = "urn:x-vtpeer:fast-join"

// Mark says what a frame is, on its first packet. docs/broadcast.md has the format.
type Mark byte

// The flags.
const (
	// Join is a join picture, which leaves a drift until the next key frame that is not one.
	Join Mark = 1 << iota
	// Twinned says that the normal frame of the same picture follows, so that the receiver can choose.
	Twinned
	// Take is the hint that a decoder that has joined already should take this one too.
	Take
	// Coarse is a key frame that begins pictures which are plainly less sharp than the normal ones.
	Coarse
)

// softFrames is how long the step up to full quality takes.
const softFrames = 12

// Softener brings sharpness in over some frames, once coarse pictures have ended. The zero value is ready for use.
type Softener struct {
	coarse bool
	left   int
	filter picture.LowPass
}

// OnKeyFrame takes the mark of each key frame, which may be zero.
func (s *Softener) OnKeyFrame(mark Mark) {
	s.left = 0
	if s.coarse && mark&Coarse == 0 {
		s.left = softFrames
	}
	s.coarse = mark&Coarse != 0
}

// Soften returns the picture to show, which is valid until the next call.
func (s *Softener) Soften(p *image.YCbCr) *image.YCbCr {
	if s.left == 0 {
		return p
	}
	s.left--
	return s.filter.Filter(p, float64(s.left+1)/softFrames)
}
