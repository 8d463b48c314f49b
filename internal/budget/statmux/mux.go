// Package statmux turns the pictures of several videos into claims on the rate that they share, and
// sizes each one's coded-picture buffer by the share that it gets. It is a plain state machine.
package statmux

import (
	"cmp"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/share"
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
	// leastShare is a simple video's floor, as a part of the normal one.
	leastShare = 1.0 / 6
	// idleAfter is when a video that has stopped leaves its rate to the others.
	idleAfter = 2 * time.Second
)

// Mux holds the videos that share a rate. The zero value has none.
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

// Claims moves on to now, and returns the tracks that need a part of the total, with the claim of each.
// Each must then be told its share by Grant.
func (m *Mux) Claims(now time.Duration, total bitrate.Rate) (active []*Track, claims []share.Claim) {
	for _, t := range m.tracks {
		t.advance(now, now-m.at)
		if t.wanted && now-t.wantedAt <= idleAfter {
			active = append(active, t)
		} else {
			t.rate, t.state, t.buffer = 0, Normal, nil // it starts again with a whole one
		}
	}
	m.at = now
	if len(active) == 0 {
		return nil, nil
	}
	normal := min(normalFloor, total.Times(floorShare/float64(len(active))))
	m.floors = floors{normal, normal.Times(leastShare)}

	usual := meanDemand(active)
	for _, t := range active {
		claims = append(claims, t.claim(usual))
	}
	return active, claims
}

// meanDemand is what a video that is not measured claims.
func meanDemand(tracks []*Track) bitrate.Rate {
	var sum bitrate.Rate
	var measured int
	for _, t := range tracks {
		if t.measured {
			sum, measured = sum+t.demand, measured+1
		}
	}
	return sum.Times(1 / float64(max(1, measured)))
}
