package hrd

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	// Renewal is the longest time between announcements. Each holds for twice as long, in case the next is lost.
	Renewal = time.Second
	// memory is the span of frames that buckets are measured from.
	memory = 2 * Renewal
	// liveBuckets is the most that a live stream announces.
	liveBuckets = 4
	// The coming frames may be this much faster than the last ones, and larger, within one announcement.
	rateMargin, sizeMargin = 1.05, 1.15
	// rateDrift is by how much the stream's rate may move before its buckets are renewed.
	rateDrift = 1.2
)

// Live measures the buckets of a stream that is not known ahead, from the curve of its recent frames.
// It follows their levels, and renews them before a frame that they would not contain, so they always hold.
// The zero value is ready for use.
type Live struct {
	recent []rated
	began  time.Duration
	// buckets have their level before the last frame as their Fullness.
	buckets []Bucket
	// They were measured at renewedAt, while the stream had renewedFor as its rate.
	renewedAt  time.Duration
	renewedFor bitrate.Rate
}

// rated is a frame, and the rate that the stream had for it.
type rated struct {
	Frame
	rate bitrate.Rate
}

// Add takes a frame that is about to be sent, and the stream's rate, or zero if it has none. Frames with one
// time count as one. It reports whether the buckets are new, and so must be announced from this frame on.
func (l *Live) Add(frame Frame, rate bitrate.Rate) (renewed bool) {
	frame = l.advance(frame, rate)
	overflows := slices.ContainsFunc(l.buckets, func(b Bucket) bool { return b.Fullness < float64(frame.Bits) })
	drifted := rate > l.renewedFor.Times(rateDrift) || l.renewedFor > rate.Times(rateDrift)
	if l.buckets != nil && !overflows && !drifted && frame.At-l.renewedAt < Renewal {
		return false
	}
	l.buckets, l.renewedAt, l.renewedFor = l.measure(rate), frame.At, rate
	return true
}

// Set returns the buckets, as they stand before the last frame.
func (l *Live) Set() Set { return Set{slices.Clone(l.buckets), 2 * Renewal} }

// advance returns the frame with any earlier parts of it.
func (l *Live) advance(frame Frame, rate bitrate.Rate) Frame {
	if len(l.recent) == 0 {
		l.began, l.recent = frame.At, []rated{{frame, rate}}
		return frame
	}
	last := &l.recent[len(l.recent)-1]
	if frame.At <= last.At {
		last.Bits += frame.Bits
		return last.Frame
	}
	for i, b := range l.buckets {
		l.buckets[i].Fullness = b.filled(b.Fullness-float64(last.Bits), frame.At-last.At)
	}
	l.recent = append(l.recent, rated{frame, rate})
	for l.recent[0].At <= frame.At-memory {
		l.recent = l.recent[1:]
	}
	return frame
}

// measure takes the recent frames as they would have come out at the present rate.
func (l *Live) measure(rate bitrate.Rate) []Bucket {
	frames := make([]Frame, len(l.recent))
	var bits int64
	for i, f := range l.recent {
		if rate > 0 && f.rate > 0 && i < len(frames)-1 {
			// One that was over its share, as the first are at a call's low start rate, would not have grown with it.
			most := max(float64(f.Bits), rate.Bits(l.recent[i+1].At-f.At))
			f.Bits = int64(min(float64(f.Bits)*float64(rate/f.rate), most))
		}
		frames[i], bits = f.Frame, bits+f.Bits
	}
	last := frames[len(frames)-1]
	slowest := bitrate.Of(int(bits/8), min(memory, last.At-l.began+usualInterval))
	if rate > 0 {
		slowest = rate.Clamp(slowest/2, slowest) // a first key frame is not the stream's pace
	}
	least := max(1, rate.Bits(slowInterval(frames)))
	slowest = max(slowest, bitrate.Rate(least/memory.Seconds()))
	curve := NewCurve(frames)
	curve.first = curve.all // the stream did not begin with these frames, so their fullness says nothing
	buckets := curve.ChooseFrom(max(slowest.Times(rateMargin), bitrate.Kbps), liveBuckets).Buckets
	for i, b := range buckets {
		b.Size = max(least, b.Size) * sizeMargin
		b.Fullness = b.Size
		for j, f := range frames[1:] {
			b.Fullness = b.filled(b.Fullness-float64(frames[j].Bits), f.At-frames[j].At)
		}
		buckets[i] = b
	}
	return buckets
}

// slowInterval returns the time between frames if they are all far apart, or else zero. Any of those may
// take its whole interval's rate, however small the last were, and would then be late enough to be seen.
func slowInterval(frames []Frame) time.Duration {
	shortest := memory
	for i, f := range frames[1:] {
		shortest = min(shortest, f.At-frames[i].At)
	}
	if len(frames) < 3 || shortest <= Lead(usualInterval) {
		return 0
	}
	return shortest
}
