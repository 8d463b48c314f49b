package fec

import "slices"

// Encoder makes the parities of a Code, which may change at any time. The zero value is ready for use.
type Encoder struct {
	waiting [][]byte
	// echoes is a ring of the earlier packets that each of the coming parities will cover. made counts parities.
	echoes [maxSpan][][]byte
	made   int
}

// Add takes a marshalled RTP packet, and keeps it.
func (e *Encoder) Add(packet []byte) { e.waiting = append(e.waiting, packet) }

// Parities returns the ULPFEC payloads of the groups that are full, and with flush that of the rest too.
// Call it after a frame's last packet, since browsers take any other packet within a frame for a loss.
func (e *Encoder) Parities(code Code, flush bool) (payloads [][]byte) {
	if code.Group == 0 {
		*e = Encoder{}
		return nil
	}
	for len(e.waiting) >= code.Group || flush && len(e.waiting) > 0 {
		count := min(code.Group, len(e.waiting))
		payloads = append(payloads, e.protect(e.waiting[:count], code.Depth))
		e.waiting = e.waiting[count:]
	}
	return payloads
}

func (e *Encoder) protect(group [][]byte, depth int) []byte {
	due := &e.echoes[e.made%len(e.echoes)]
	covered := slices.Concat(*due, group)
	*due = nil
	for place, packet := range group {
		later := &e.echoes[(e.made+(place+1)*depth)%len(e.echoes)]
		*later = append(*later, packet)
	}
	e.made++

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
