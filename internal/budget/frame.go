// Package budget decides how many bytes each video frame may take. The controller's rate sets the aim, and
// the buffers that the stream must keep to set the bounds: those of packages hrd and statmux plug in here.
package budget

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// Picture is one that is about to be coded.
type Picture struct {
	Captured time.Time
	// Interval is how long it will be on show.
	Interval time.Duration
	// Key is set if it must be a key frame, and Hard if it is that or otherwise large.
	Key, Hard bool
	// Rate is the controller's for this one frame, or zero to skip it. Steady is the track's in the long run.
	Rate, Steady bitrate.Rate
	// Others is the rate of the other videos that share the link.
	Others bitrate.Rate
}

// Buffer is a model of a decoder's buffer, which the stream must not overflow.
type Buffer interface {
	// Room moves on to a picture.
	Room(Picture) Room
	// Drained reports whether waiting would make no more room.
	Drained() bool
	// Take takes that picture's frame, which is about to be sent. It may be over the room of a drained buffer.
	Take(bytes int, quality codec.Quality)
}

// Room is what one buffer asks of a frame. Sizes are in bytes.
type Room struct {
	// Closed is set if the picture must be skipped.
	Closed bool
	Most   int
	// Withheld is the part of the rate that the buffer is saving for a later picture. Saved is set for that picture.
	Withheld float64
	Saved    bool
}

// Unbounded asks nothing.
var Unbounded = Room{Most: math.MaxInt}

// Advisory is a buffer that follows a stream without bounding it.
type Advisory struct{ Buffer }

// Room is always Unbounded.
func (a Advisory) Room(p Picture) Room {
	a.Buffer.Room(p)
	return Unbounded
}

// Frame is one picture's budget.
type Frame struct {
	// Skip is set if the picture is not to be coded.
	Skip bool
	codec.VideoRequest
	buffers []Buffer
}

// For returns the budget of a picture that must keep to some buffers.
func For(p Picture, buffers ...Buffer) Frame {
	if p.Rate == 0 {
		return Frame{Skip: true}
	}
	f := Frame{buffers: buffers}
	f.Aim, f.Most, f.Key = p.Rate.Bytes(p.Interval), math.MaxInt, p.Key
	for _, buffer := range buffers {
		f.keepTo(buffer.Room(p))
	}
	f.Most = max(1, f.Most) // an encoder takes zero for no limit
	return f
}

// savedShare of a saved room is the aim, since an encoder gives a new picture a little more than that.
const savedShare = 0.7

func (f *Frame) keepTo(room Room) {
	f.Skip = f.Skip || room.Closed
	f.Aim, f.Most = f.Aim*(1-room.Withheld), min(f.Most, room.Most)
	if room.Saved {
		f.Aim = max(f.Aim, savedShare*float64(room.Most))
	}
}

// Spend reports whether the frame that was coded may be sent, and if so puts it in the buffers.
// One that is too large even at its coarsest must wait until nothing is ahead of it.
func (f Frame) Spend(bytes int, quality codec.Quality) bool {
	for _, buffer := range f.buffers {
		if bytes > f.Most && !buffer.Drained() {
			return false
		}
	}
	for _, buffer := range f.buffers {
		buffer.Take(bytes, quality)
	}
	return true
}
