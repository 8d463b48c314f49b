package statmux

import (
	"cmp"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	// Delay is how far every video may run ahead of its rate, whatever that rate is.
	Delay = 200 * time.Millisecond
	// MaxLookAhead bounds the pictures that wait.
	MaxLookAhead = time.Second
	// MaxPriority keeps weights finite.
	MaxPriority = 1000

	// normalFloor gives a buffer that is large enough for hard pictures. Where the
	// total is low, the floors together take floorShare of it.
	normalFloor, floorShare = 300 * bitrate.Kbps, 0.75
	leastShare              = 1.0 / 6
	// idleAfter is when a video that has stopped leaves its rate to the others.
	idleAfter = 2 * time.Second
)

// Mux shares a rate among tracks. The zero value has none.
type Mux struct {
	tracks []*Track
	floors floors
	at     time.Duration
}

// Add returns a new track. A priority of zero counts as 1.
func (m *Mux) Add(priority float64, lookAhead time.Duration) *Track {
	t := &Track{mux: m, priority: cmp.Or(priority, 1), lookAhead: lookAhead}
	m.tracks = append(m.tracks, t)
	return t
}

// Update gives out the total anew, from now on.
func (m *Mux) Update(now time.Duration, total bitrate.Rate) {
	var active []*Track
	for _, t := range m.tracks {
		if t.advance(now, now-m.at); t.wanted && now-t.wantedAt <= idleAfter {
			active = append(active, t)
		} else {
			t.rate, t.state, t.buffer = 0, Normal, nil // it starts again with a whole one
		}
	}
	m.at = now
	if len(active) == 0 {
		return
	}
	normal := min(normalFloor, total.Times(floorShare/float64(len(active))))
	m.floors = floors{normal, normal.Times(leastShare)}

	// A video that is not measured claims what the others do on average.
	var sum bitrate.Rate
	var measured int
	for _, t := range active {
		if t.measured {
			sum, measured = sum+t.demand, measured+1
		}
	}
	claims := make([]claim, len(active))
	for i, t := range active {
		claims[i] = t.claim(sum.Times(1 / float64(max(1, measured))))
	}
	for i, rate := range allocate(total, claims) {
		active[i].grant(now, rate)
	}
}
