package fec

import (
	"math"
	"slices"
	"time"
)

const (
	// nackReach is the longest round trip at which a packet can be asked for twice and still be played.
	nackReach = 140 * time.Millisecond
	// leastLoss is rare enough to leave to retransmission on any path.
	leastLoss = 0.002
	// maxWait is how long packets wait for their group to fill, where frames are small.
	maxWait = 100 * time.Millisecond
	// memory is how many earlier groups a parity reaches into.
	memory = 5
)

// echoes says, for each place in a group, which of the following parities cover
// it again. With two each, and no two alike, any three losses can be solved for.
var echoes = [...]uint8{0b11, 0b101, 0b110, 0b1001, 0b1010, 0b1100, 0b10001, 0b10010, 0b10100, 0b11000}

// GroupSize returns how many packets should share a parity on a path, or zero
// for no FEC. An rtt of zero is not yet known, and may be long.
func GroupSize(loss float64, rtt time.Duration) int {
	if loss < leastLoss || rtt > 0 && rtt <= nackReach {
		return 0
	}
	// That keeps the chance of a second loss in a group about the same at any level.
	return max(2, min(int(math.Round(0.7/math.Sqrt(loss))), len(echoes)))
}

// Encoder makes the parities of a convolutional code. Each covers its own group
// of packets whole, so one loss is repaired at once. It also covers some packets of
// the groups before, which tells several losses apart. The zero value is ready for use.
type Encoder struct {
	waiting [][]byte
	since   time.Duration
	// earlier holds the last groups, the newest first.
	earlier [memory][][]byte
}

// Add takes a marshalled RTP packet, and keeps it.
func (e *Encoder) Add(now time.Duration, packet []byte) {
	if len(e.waiting) == 0 {
		e.since = now
	}
	e.waiting = append(e.waiting, packet)
}

// Parities returns the ULPFEC payloads that are due. Call it after a frame's
// last packet, since browsers take any other packet within a frame for a loss.
func (e *Encoder) Parities(now time.Duration, groupSize int) (payloads [][]byte) {
	for len(e.waiting) >= groupSize || len(e.waiting) > 0 && now-e.since >= maxWait {
		count := min(groupSize, len(e.waiting))
		payloads = append(payloads, e.protect(e.waiting[:count:count]))
		e.waiting, e.since = e.waiting[count:], now
	}
	return payloads
}

func (e *Encoder) protect(group [][]byte) []byte {
	covered := slices.Clone(group)
	for age, earlier := range e.earlier {
		for place, packet := range earlier {
			if echoes[place]>>age&1 == 1 {
				covered = append(covered, packet)
			}
		}
	}
	copy(e.earlier[1:], e.earlier[:])
	e.earlier[0] = group

	last := sequenceOf(group[len(group)-1])
	covered = slices.DeleteFunc(covered, func(packet []byte) bool { return last-sequenceOf(packet) >= maxSpan })
	var span uint16
	var longest int
	for _, packet := range covered {
		span, longest = max(span, last-sequenceOf(packet)), max(longest, len(packet))
	}
	p := parity{base: last - span, body: make([]byte, longest-rtpHeaderSize)}
	for _, packet := range covered {
		p.mask |= 1 << 63 >> (sequenceOf(packet) - p.base)
		p.fold(packet)
	}
	return p.marshal()
}
