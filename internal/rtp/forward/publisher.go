package forward

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// maxShift is the most by which sender reports may move a stream against its arrivals. More
// means that the reports of a publisher's streams do not share a clock.
const maxShift = time.Second

// Publisher holds the streams of one sender, and keeps them in step by its reports.
// They must all be used under one lock. The zero value has none.
type Publisher struct {
	peer    continuity.Peer
	streams []*Stream
}

// StreamConfig is what SDP settled for a stream.
type StreamConfig struct {
	ClockRate uint32
	Audio     bool
	// Formats are by payload type. RED is that of redundant sound, or zero.
	Formats map[uint8]*Format
	RED     uint8
	// NACK is set if lost packets can be asked for.
	NACK bool
}

// Add starts to follow a stream.
func (p *Publisher) Add(config StreamConfig) *Stream {
	s := &Stream{config: config, publisher: p, continuity: p.peer.Add(config.ClockRate, config.Audio)}
	p.streams = append(p.streams, s)
	return s
}

// align moves every stream's capture times onto one clock: the publisher's, as the quickest report has seen it.
func (p *Publisher) align() {
	quickest := time.Duration(math.MaxInt64)
	for _, s := range p.streams {
		if _, transit, believed := s.continuity.WallClock(); believed {
			quickest = min(quickest, transit)
		}
	}
	for _, s := range p.streams {
		s.shift = 0
		if skew, _, believed := s.continuity.WallClock(); believed && (skew+quickest).Abs() <= maxShift {
			s.shift = skew + quickest
		}
	}
}
