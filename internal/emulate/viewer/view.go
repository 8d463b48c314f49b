package viewer

import (
	"slices"
	"time"
)

// View is all that a viewer saw and heard.
type View struct {
	pictures []picture
	waits    []wait
	delay    time.Duration
}

type picture struct{ captured, shown time.Duration }

// wait is a packet's time in the sound buffer.
type wait struct{ at, length time.Duration }

// Figures judge a stretch of a view.
type Figures struct {
	// Age is how old the picture on the screen is, over time, less the path's own delay.
	AgeP50, AgeP95 time.Duration
	// Frozen is the total of the gaps of over 200 ms between pictures.
	Frozen time.Duration
	// SoundWait is sound's mean time in its buffer.
	SoundWait time.Duration
}

const (
	freeze = 200 * time.Millisecond
	// glance is how often the picture's age is taken.
	glance = 5 * time.Millisecond
)

// During returns the figures from one time to another. A blank screen counts as a picture from time zero.
func (v View) During(from, to time.Duration) Figures {
	if to <= from {
		return Figures{}
	}
	var (
		f        = Figures{SoundWait: v.soundWait(from, to)}
		ages     []time.Duration
		onScreen picture
		now      = from
	)
	for _, next := range append(slices.Clip(v.pictures), picture{shown: to}) {
		until := min(next.shown, to)
		for ; now < until; now += glance {
			ages = append(ages, now-onScreen.captured-v.delay)
		}
		if gap := until - max(onScreen.shown, from); gap > freeze {
			f.Frozen += gap
		}
		onScreen = next
	}
	slices.Sort(ages)
	f.AgeP50, f.AgeP95 = ages[len(ages)/2], ages[len(ages)*95/100]
	return f
}

func (v View) soundWait(from, to time.Duration) time.Duration {
	var sum, count time.Duration
	for _, w := range v.waits {
		if from <= w.at && w.at < to {
			sum, count = sum+w.length, count+1
		}
	}
	return sum / max(1, count)
}
