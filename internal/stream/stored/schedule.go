package stored

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/jitter"
)

const (
	// MaxBuffer is in bits. It and maxFrames leave room in a receiver's buffer for its playout delay.
	MaxBuffer = 8 * jitter.MaxBytes * 3 / 4
	maxFrames = jitter.MaxEarlyFrames * 3 / 4
	// trusted is the part of its rate that a stream counts on, since a controller's wanders.
	trusted = 0.9
	// reserve is how much further ahead than it must a stream gets, to ride out a dip in the link.
	reserve = time.Second
	// announced is how many buckets a stream has.
	announced = 6
)

// Stream is what the exact curve says of a stored video. It does not change.
type Stream struct {
	// Length counts the last frame's time on show.
	Length time.Duration
	Mean   bitrate.Rate
	// Buckets run from the mean rate up.
	Buckets hrd.Set
	curve   hrd.Curve
}

// NewStream takes one frame or more, in decoding order.
func NewStream(frames []hrd.Frame) Stream {
	const loneFrame = time.Second
	s := Stream{Length: loneFrame, curve: hrd.NewCurve(frames)}
	if span := frames[len(frames)-1].At - frames[0].At; span > 0 {
		s.Length = max(span+span/time.Duration(len(frames)-1), time.Millisecond)
	}
	s.Mean = max(bitrate.Of(int(s.curve.At(0).Size/8), s.Length), bitrate.Kbps)
	s.Buckets = s.curve.ChooseFrom(s.Mean, announced)
	s.Buckets.Length = s.Length
	return s
}

// Schedule says when each frame of a Stream may leave, and when playback starts. It models the receiver's buffer.
// A frame's At counts from the first, and runs on through a loop. Other times are since any fixed moment.
type Schedule struct {
	Stream
	// Ahead is set if the receiver takes frames before their time. Otherwise playback starts with the first.
	Ahead bool

	started bool
	start   time.Duration
	// held are the frames that have been sent and are not yet due. They have so many bits.
	held ring.Queue[hrd.Frame]
	bits float64
}

// Start returns when the first frame is due, once that has been settled.
func (s *Schedule) Start() (start time.Duration, started bool) { return s.start, s.started }

// Ready returns when the next frame may leave, at a rate: as soon as the receiver has room for it.
func (s *Schedule) Ready(now time.Duration, next hrd.Frame, rate bitrate.Rate) time.Duration {
	if !s.started {
		return now
	}
	if !s.Ahead {
		return s.start + next.At
	}
	size := min(s.bucket(min(rate, s.Mean)).Size+max(s.Mean.Bits(reserve), float64(next.Bits)), MaxBuffer)
	for s.held.Len() > 0 {
		oldest := *s.held.At(0)
		if s.start+oldest.At > now && s.fits(next, size) {
			break
		}
		now = max(now, s.start+oldest.At)
		s.bits -= float64(s.held.Pop().Bits)
	}
	return now
}

func (s *Schedule) bucket(rate bitrate.Rate) hrd.Bucket { return s.curve.At(rate.Times(trusted)) }

func (s *Schedule) fits(next hrd.Frame, size float64) bool {
	return s.bits+float64(next.Bits) <= size && s.held.Len() < maxFrames
}

// Send takes a frame that begins to leave now, at a rate, and returns its timing. Playback starts when the buffer
// has the fullness that the curve gives for the rate. As a call's rate rises that falls, until the two meet.
func (s *Schedule) Send(now time.Duration, frame hrd.Frame, rate bitrate.Rate) jitter.Early {
	rate = max(rate, bitrate.Kbps)
	lacking := math.Floor(s.bucket(rate).Fullness) - s.bits
	switch {
	case s.started:
	case !s.Ahead || !s.fits(frame, MaxBuffer):
		s.start, s.started = now, true
	case lacking <= float64(frame.Bits):
		s.start, s.started = now+rate.Times(trusted).TimeFor(int(max(0, lacking)/8)), true
	}
	if s.Ahead {
		s.held.Push(frame)
		s.bits += float64(frame.Bits)
	}
	return jitter.Early{Position: frame.At, Wait: s.start + frame.At - now, Started: s.started}
}
