package cc

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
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

// limit returns what to ask for, so that wanted comes.
func (s *shortfall) limit(now time.Duration, wanted bitrate.Rate) bitrate.Rate {
	moved := math.Abs(float64(wanted-s.wanted)) > tuning.WorthAsking*float64(s.wanted)
	if span := now - s.since; moved || span >= tuning.ShortfallSpan {
		// A sender that takes much less is held back by something else.
		if taken := float64(bitrate.Of(s.bytes, span) / s.wanted); !moved && taken > tuning.ProvenShare {
			s.lift = filter.Clamp(s.lift+(1-taken)/2, 0, tuning.MaxLift)
		}
		s.since, s.wanted, s.bytes = now, wanted, 0
	}
	return max(wanted, min(wanted.Times(1+s.lift), wanted.Times(1+tuning.MaxLift)-tuning.RTCPAllowance))
}

// onQueue starts the count again. After a deep queue, what the sender did on the old link is forgotten too.
func (s *shortfall) onQueue(now time.Duration, deep bool) {
	s.since, s.bytes = now, 0
	if deep {
		s.lift = 0
	}
}
