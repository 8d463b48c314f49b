package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// shortfall makes up for a sender that keeps a little under its limit, as one does that
// counts its headers against a limit on payload. The zero value makes up for nothing.
type shortfall struct {
	// lift is the share by which to ask for more.
	lift float64
	// since is when the sender began to be held to wanted, and bytes what has come in that time.
	since  time.Duration
	wanted bitrate.Rate
	bytes  int
}

const (
	// maxLift is less than linkShare leaves, so that the link has room even for a sender that takes it all.
	maxLift = 0.06
	// shortfallSpan evens an encoder's swings out, and shortfallGain is how much of a miss is made up after each.
	shortfallSpan, shortfallGain = 2 * time.Second, 0.5
	// leastFollowing is the share of its limit under which a sender is held back by something else.
	leastFollowing = 0.85
)

// limit returns what to ask for, so that wanted comes.
func (s *shortfall) limit(now time.Duration, wanted bitrate.Rate) bitrate.Rate {
	moved := wanted > s.wanted.Times(1+worthAsking) || wanted < s.wanted.Times(1-worthAsking)
	if span := now - s.since; moved || span >= shortfallSpan {
		if share := float64(bitrate.Of(s.bytes, span) / s.wanted); !moved && share > leastFollowing {
			s.lift = clamp(s.lift+shortfallGain*(1-share), 0, maxLift)
		}
		s.since, s.wanted, s.bytes = now, wanted, 0
	}
	return wanted.Times(1 + s.lift)
}

// onQueue starts the count again. After a deep queue, what the sender did on the old link is forgotten too.
func (s *shortfall) onQueue(now time.Duration, deep bool) {
	if s.since, s.bytes = now, 0; deep {
		s.lift = 0
	}
}
