package statmux

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/budget/share"
	"github.com/vtpeer/vtpeer/internal/codec"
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
	// part, unless it is zero, scales the claim of a track that is only one layer of a video.
	part float64
	// fixed, unless it is zero, is the rate of a video that was coded beforehand.
	fixed bitrate.Rate

	// seen is the demand of the pictures that enter the delay line, and demand of those that are about to leave it.
	seen, demand, rate bitrate.Rate
	coming             ring.Queue[need]
	measured, wanted   bool
	wantedAt, hardAt   time.Duration
	sharp              bool

	state  State
	buffer *buffer
	// waits is set if hard pictures wait for the ramp. risen is set from its end until the picture that it was for.
	waits, risen bool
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
	// A video is simple once it has had no hard picture for calmTime and is sharp, or for calmTimeout.
	calmTime, calmTimeout = 500 * time.Millisecond, 3 * time.Second
	maxStall              = 500 * time.Millisecond
	// leastDemand is what even a still picture claims.
	leastDemand = 5 * bitrate.Kbps
	// maxFixed makes the weight of a fixed rate as nothing beside a demand.
	maxFixed = 1000 * bitrate.Mbps
)

// Look takes the bits that a picture needs, as it enters the delay line.
// The verdict should reach Room with the picture.
func (t *Track) Look(now time.Duration, bits float64) (hard bool) {
	f, demand := t.mux.floors, bitrate.Rate(bits/memory.Seconds())
	t.measured, t.seen = true, t.seen+demand
	// Rate that comes sooner than the buffer can save it up would be spent on other pictures.
	t.coming.Push(need{demand, now + max(0, t.lookAhead-Delay)})
	hard = t.seen > f.normal/2 || bits > 2*f.least.Bits(Delay)
	if hard {
		t.Harden(now)
	}
	// Motion that begins can be coded at once, in what there is of the buffer. A new slide would be ruined.
	t.waits = t.waits || t.state == Rising && bits > f.normal.Bits(Delay)/2
	return hard
}

// Harden says that a hard picture is coming. A key frame is one, whatever it shows.
func (t *Track) Harden(now time.Duration) {
	t.hardAt = now
	if t.state != Simple {
		return
	}
	f := t.mux.floors
	t.state, t.roseAt, t.wholeAt, t.waits = Rising, now, now+Delay, t.lookAhead > 0
	t.ramp = f.rampFrom(t.buffer.bottom(), Delay/2)
	if t.lookAhead > 0 {
		t.ramp = f.ramp(Delay, min(t.lookAhead, Delay))
	}
	t.buffer.resize(f.normal)
}

// Want says that a track has a picture to send, and so needs a rate.
func (t *Track) Want(now time.Duration) { t.wanted, t.wantedAt = true, now }

// SetPart makes the track a layer, which claims a part of what a whole video would.
// A layer with no part still has a weight, since a weight of zero stands for one.
func (t *Track) SetPart(part float64) {
	const least = 1e-9
	t.part = max(least, part)
}

// Fix makes the track a video that needs a rate, and takes more only where no other wants it.
func (t *Track) Fix(rate bitrate.Rate) { t.fixed = rate }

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

func (t *Track) claim(usual bitrate.Rate) share.Claim {
	if t.fixed > 0 {
		return share.Claim{Floor: t.fixed, Weight: float64(t.fixed / maxFixed)}
	}
	c, demand := share.Claim{Floor: t.mux.floors.normal}, usual
	if t.measured {
		demand = t.demand
	}
	c.Weight = t.priority * float64(demand+leastDemand)
	if t.state == Simple {
		c.Floor = t.mux.floors.least
	}
	if t.state == Rising {
		c.Wish = t.ramp
	}
	if t.part > 0 {
		c.Floor, c.Weight = c.Floor.Times(t.part), c.Weight*t.part
	}
	return c
}

// Grant takes the track's share, and sizes the buffer by that or by the floor, whichever is higher.
// With no look-ahead it keeps its normal size, and its bottom goes negative instead.
func (t *Track) Grant(rate bitrate.Rate) {
	f, now := t.mux.floors, t.mux.at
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
	t.rate = rate
	if t.buffer == nil {
		t.buffer = newBuffer(Delay, floor)
	}
	t.buffer.resize(floor)
}

// Room returns what the buffer asks of a picture that leaves the delay line. The track must have been granted a rate.
func (t *Track) Room(p budget.Picture) budget.Room {
	// The link may have carried more than the track's share, since another could not use its own.
	t.buffer.drain(max(0, p.Steady-t.rate).Bits(p.Interval))

	f, room := t.mux.floors, budget.Room{Most: max(0, int(t.buffer.room()/8))}
	switch {
	case !t.waits:
	case t.state == Rising:
		// The ramp is for the buffer, and not for the simple pictures that are still in the line.
		room.Closed, room.Withheld = p.Hard, 1-float64(f.least/max(t.rate, f.least))
	case t.risen && p.Hard:
		t.risen, room.Saved = false, true
	}
	if p.Interval > Delay {
		return budget.Unbounded // the frame outlasts the buffer
	}
	return room
}

// mayFall reports whether the track has been calm for long enough to give up the normal floor.
func (t *Track) mayFall() bool {
	calm := t.mux.at - t.hardAt - t.lookAhead
	atFloor := t.state == Normal && t.measured && t.rate <= t.mux.floors.normal.Times(1.01)
	return atFloor && (calm > calmTime && t.sharp || calm > calmTimeout)
}

// Drained reports whether waiting would make no more room.
func (t *Track) Drained() bool { return t.buffer.drained() }

// Take takes the frame that was sent after Room. One that had to overflow holds the track up for maxStall at most.
func (t *Track) Take(bytes int, quality codec.Quality) {
	t.buffer.occupancy = min(t.buffer.occupancy+8*float64(bytes), t.buffer.size()+t.rate.Bits(maxStall))
	t.sharp = quality >= codec.Sharp
	if t.mayFall() {
		t.state = Simple
	}
}
