package statmux

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// State is where a track stands between its two floors.
type State int

// The states.
const (
	Normal State = iota
	// Simple video is below the normal floor, with less buffer to match.
	Simple
	// Rising makes the buffer whole again.
	Rising
)

// Track is one video of a Mux.
type Track struct {
	mux       *Mux
	priority  float64
	lookAhead time.Duration

	// seen is the demand of the pictures that enter the delay line, and demand of those that are about to leave it.
	seen, demand, rate bitrate.Rate
	coming             ring.Queue[need]
	measured, wanted   bool
	wantedAt, hardAt   time.Duration
	sharp              bool

	state  State
	buffer *buffer
	// falling is set while the last picture before the buffer shrinks is being coded.
	falling bool
	// risen is set from the end of a ramp until the hard picture that it was for.
	risen bool
	// While Rising, since roseAt, the track asks for ramp, and should be done at wholeAt.
	ramp            bitrate.Rate
	roseAt, wholeAt time.Duration
}

// need is one picture's demand, and when the rate must begin to meet it.
type need struct {
	demand bitrate.Rate
	from   time.Duration
}

const (
	// memory spreads a picture's demand over the time that it takes to sharpen.
	memory = 500 * time.Millisecond
	// A video is simple once it has had no hard picture for calmTime and is sharp, or for patience.
	calmTime, patience = 500 * time.Millisecond, 3 * time.Second
	sharpQuantizer     = 12
	maxStall           = 500 * time.Millisecond
	// leastDemand is what even a still picture claims.
	leastDemand = 5 * bitrate.Kbps
)

// Look takes what a Meter made of a picture as it enters the delay line. The verdict should reach Order with the picture.
func (t *Track) Look(now time.Duration, bits float64) (hard bool) {
	f, demand := t.mux.floors, bitrate.Rate(bits/memory.Seconds())
	t.measured, t.seen = true, t.seen+demand
	// Rate that comes sooner than the buffer can save it up would be spent on other pictures.
	t.coming.Push(need{demand, now + max(0, t.lookAhead-Delay)})
	if hard = t.seen > f.normal/2 || bits > 2*f.least.Bits(Delay); hard {
		t.Harden(now)
	}
	return hard
}

// Harden says that a hard picture is coming. A key frame is one, whatever it shows.
func (t *Track) Harden(now time.Duration) {
	if t.hardAt = now; t.state != Simple {
		return
	}
	f := t.mux.floors
	t.state, t.roseAt, t.wholeAt = Rising, now, now+Delay
	if t.ramp = f.rampFrom(t.buffer.bottom(), Delay/2); t.lookAhead > 0 {
		t.ramp = f.ramp(Delay, min(t.lookAhead, Delay))
	}
	t.buffer.resize(f.normal)
}

// Want says that a track has a picture to send, and so needs a rate.
func (t *Track) Want(now time.Duration) { t.wanted, t.wantedAt = true, now }

// Rate returns the track's part of the total.
func (t *Track) Rate() bitrate.Rate { return t.rate }

// State returns where the track stands.
func (t *Track) State() State { return t.state }

func (t *Track) advance(now, elapsed time.Duration) {
	left := math.Exp(-elapsed.Seconds() / memory.Seconds())
	t.seen, t.demand = t.seen.Times(left), t.demand.Times(left)
	for t.coming.Len() > 0 && t.coming.At(0).from <= now {
		t.demand += t.coming.Pop().demand
	}
	if t.buffer == nil {
		return
	}
	t.buffer.advance(t.rate, elapsed)
	if t.state == Rising && (now >= t.wholeAt || t.buffer.unusable() < 1) {
		t.state, t.risen = Normal, true
	}
}

func (t *Track) claim(usual bitrate.Rate) claim {
	c, demand := claim{floor: t.mux.floors.normal}, usual
	if t.measured {
		demand = t.demand
	}
	c.weight = t.priority * float64(demand+leastDemand)
	switch t.state {
	case Simple:
		c.floor = t.mux.floors.least
	case Rising:
		c.wish = t.ramp
	default:
	}
	return c
}

// grant sizes the buffer by the floor, or by the rate where that is higher.
// With no look-ahead it keeps its normal size, and its bottom goes negative instead.
func (t *Track) grant(now time.Duration, rate bitrate.Rate) {
	f := t.mux.floors
	floor := max(f.normal, rate)
	switch {
	case t.state == Rising:
		floor = f.normal
		if now == t.roseAt {
			t.wholeAt = now + f.rampTime(Delay, rate)
		}
	case t.state == Simple && t.lookAhead > 0:
		floor = max(f.least, rate)
	}
	if t.rate = rate; t.buffer == nil {
		t.buffer = newBuffer(Delay, floor)
	}
	t.buffer.resize(floor)
}

// Order is how to code one picture. Sizes are in bytes.
type Order struct {
	// Wait is set for a picture that must be skipped, since its buffer is not whole yet.
	Wait bool
	// Aim is what the picture should take. It must be stuffed to Least, and fit in Most.
	Aim         float64
	Least, Most int
}

// Order takes the bytes that the track's rate allows a picture as it leaves the delay line.
func (t *Track) Order(now time.Duration, hard bool, bytes float64) Order {
	f, o := t.mux.floors, Order{Aim: bytes, Most: max(0, int(t.buffer.room()/8))}
	calm := now - t.hardAt - t.lookAhead
	t.falling = t.state == Normal && t.measured && t.rate <= f.normal.Times(1.01) && (calm > calmTime && t.sharp || calm > patience)
	switch {
	case t.lookAhead == 0:
	case t.state == Rising:
		// The ramp is for the buffer, and not for the simple pictures that are still in the line.
		o.Wait, o.Aim = hard, bytes*float64(f.least/max(t.rate, f.least))
	case t.risen && hard:
		t.risen, o.Aim = false, max(bytes, float64(o.Most)/2) // an encoder gives a new picture more than its aim
	case t.falling:
		o.Least = min(o.Most, int(t.buffer.shortfall(f.least)/8))
		o.Aim = max(bytes, float64(o.Least))
	}
	return o
}

// Drained reports whether waiting would make no more room.
func (t *Track) Drained() bool { return t.buffer.drained() }

// Drain takes out bytes that the link has carried beyond the track's rate, since another could not use its own.
func (t *Track) Drain(bytes float64) {
	t.buffer.occupancy = max(t.buffer.occupancy-8*bytes, t.buffer.unusable())
}

// OnCoded takes the frame that was sent for the last Order. One that had to overflow holds the track up for maxStall at most.
func (t *Track) OnCoded(bytes, quantizer int) {
	t.buffer.occupancy = min(t.buffer.occupancy+8*float64(bytes), t.buffer.size()+t.rate.Bits(maxStall))
	if t.sharp = quantizer <= sharpQuantizer; t.falling && t.hardAt < t.mux.at-t.lookAhead-calmTime {
		t.state = Simple
	}
	t.falling = false
}
