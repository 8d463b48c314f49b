package demux

import (
	"math"
	"time"
)

const (
	// A source has stopped once it is silent for twice its usual gap between packets, within these bounds.
	minSilence = 60 * time.Millisecond
	maxSilence = 800 * time.Millisecond
	// probation is RFC 3550's MIN_SEQUENTIAL: one stray packet makes no source.
	probation = 2
	// Two sources that have overlapped for longer than maxOverlap are both live, and one comes first after
	// an outage by chance. So the other replaces it only after sending alone for minAlone.
	maxOverlap = time.Second
	minAlone   = 500 * time.Millisecond
)

// stream is what Pion reads under one SSRC: a media section, a simulcast layer, or the retransmissions of either.
type stream struct {
	ssrc uint32
	// declared is set if the SSRC is the peer's own word, and not one made up for Pion.
	declared       bool
	kind, mid, rid string
	payloadTypes   []uint8
	// original is the stream that this one repairs, if it does.
	original *stream
	// source is nil until a packet has come.
	source *source
}

// distance returns how far a source's last RTP timestamp is from the stream's.
func (s *stream) distance(from *source) uint32 {
	if s.source == nil {
		return math.MaxUint32
	}
	return min(from.timestamp-s.source.timestamp, s.source.timestamp-from.timestamp)
}

// source is an SSRC on the wire.
type source struct {
	ssrc     uint32
	mid, rid string
	// stream is the only one that it may feed, once that is known, and connected says whether it ever has.
	stream    *stream
	connected bool

	// run counts its packets since it began or was replaced, and first is when the first of those came.
	run         int
	first, last time.Duration
	// gap is a peak of the times between its packets, which decays.
	gap       time.Duration
	timestamp uint32
	replays   replays
}

func (s *source) onPacket(now time.Duration, timestamp uint32) {
	interval := now - s.last
	if s.run == 0 || interval > maxHeldFor && !s.current() {
		s.run, s.first, interval = 0, now, 0
	}
	s.run++
	s.gap = min(max(interval, s.gap-interval/4), maxSilence/2)
	s.last, s.timestamp = now, timestamp
	s.replays.onAccepted()
}

func (s *source) current() bool { return s.stream != nil && s.stream.source == s }

// waiting reports whether it sends, though it feeds no stream.
func (s *source) waiting(now time.Duration) bool {
	return !s.current() && s.run >= probation && now-s.last < maxSilence
}

// replaces reports whether it has taken over from another source. alone is when it first sent after the other's last.
func (s *source) replaces(now time.Duration, old *source, alone time.Duration) bool {
	switch {
	case s.run < probation, now-old.last < max(2*old.gap, minSilence):
		return false
	case old.last-s.first > maxOverlap:
		return now-alone >= minAlone
	default:
		return true
	}
}
