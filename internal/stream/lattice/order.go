package lattice

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// MaxShift bounds how long the last lattice is held back, so that sound can still wait for it.
const MaxShift = 800 * time.Millisecond

// SegmentFor returns the frames in a segment at which a burst leaves every frame a lattice. A frame's
// lattices lie p-1 segments apart, so a burst may take (p-1)^2 of them, each a pth of an interval long.
func (s Shape) SegmentFor(burst, frame time.Duration) int {
	const unevenness = 0.05 // of the time between frames, which must not make the length waver
	p := float64(s.Count())
	return int(max(1, math.Ceil(burst.Seconds()*p/((p-1)*(p-1)*frame.Seconds())-unevenness)))
}

// LongestSegment returns the most frames in a segment that MaxShift allows.
// It has one interval to spare, as frames do not come evenly.
func (s Shape) LongestSegment(frame time.Duration) int {
	return int(max(1, (MaxShift-frame)/(time.Duration(s.Count()-1)*frame)))
}

// interleaver sends interval k while segment k+p-1 is being captured. It
// holds segment k of lattice 0, then segment k+1 of lattice 1, and so on.
type interleaver[T any] struct {
	waiting [maxCount]ring.Queue[T]
	// lengths are those of the interval's segments, and left what each has still to send.
	lengths, left [maxCount]int
	// segment counts them, and index the frames of the newest so far.
	segment, index int
}

// begin moves on to the next frame. If that starts a segment, it will have length frames.
func (v *interleaver[T]) begin(count, length int) {
	v.index++
	if v.index < v.lengths[count-1] {
		return
	}
	copy(v.lengths[:], v.lengths[1:count])
	v.lengths[count-1], v.index = length, 0
	v.left = v.lengths
	v.segment++
}

// push takes the frame's pictures, and returns its even part of the interval.
func (v *interleaver[T]) push(pictures []T) (due []T) {
	var total, unsent int
	for i, p := range pictures {
		v.waiting[i].Push(p)
		total, unsent = total+v.lengths[i], unsent+v.left[i]
	}
	length := v.lengths[len(pictures)-1]
	for i := range pictures {
		for ; v.left[i] > 0 && unsent > total*(length-v.index-1)/length; v.left[i], unsent = v.left[i]-1, unsent-1 {
			due = append(due, v.waiting[i].Pop())
		}
	}
	return due
}

// flush returns all that is waiting.
func (v *interleaver[T]) flush() (due []T) {
	for i := range v.waiting {
		for v.waiting[i].Len() > 0 {
			due = append(due, v.waiting[i].Pop())
		}
	}
	*v = interleaver[T]{}
	return due
}

// refreshFrames is about how many frames pass between a lattice's refreshes, where its segments are shorter.
const refreshFrames = 4

// refreshes reports whether a lattice's picture of the present frame must not depend on those just before it.
// Lattices take turns, by the interval in which they are sent. A protected one gets some of the others' turns.
func (v *interleaver[T]) refreshes(count, lattice int, protect bool) bool {
	length := v.lengths[count-1]
	every := max(1, refreshFrames/length)
	switch {
	case protect && lattice == 0 && every == 1:
		return v.index == 0 || v.index == length/2
	case protect && lattice == 0:
		every /= 2
	case protect:
		every += (every + 1) / 2
	}
	return v.index == 0 && (v.segment-lattice-lattice*every/count)%every == 0
}
