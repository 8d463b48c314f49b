package fec

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	// history is how many packets are kept. Parities follow a whole frame, which may be long.
	history     = 256
	maxParities = 64
	// maxIdle is how many packets may come with no parity before the history is let go.
	maxIdle = 2 * history
)

// Decoder repairs one stream. The zero value is ready for use.
type Decoder struct {
	packets  map[uint16][]byte // by sequence number, modulo history
	parities []parity
	newest   uint16
	ssrc     uint32
	idle     int
}

// AddMedia copies a marshalled RTP packet, as it was before RED wrapped it, and returns those that it repairs.
func (d *Decoder) AddMedia(packet []byte) [][]byte {
	if len(packet) < rtpHeaderSize {
		return nil
	}
	d.newest, d.ssrc = sequenceOf(packet), binary.BigEndian.Uint32(packet[8:])
	d.idle++
	if d.idle > maxIdle {
		d.packets, d.parities = nil, nil
		return nil
	}
	d.keep(packet)
	return d.repair()
}

// AddParity takes a ULPFEC payload, and returns the packets that it repairs.
func (d *Decoder) AddParity(payload []byte) [][]byte {
	p, ok := parseParity(payload)
	if !ok {
		return nil
	}
	d.idle = 0
	if len(d.parities) == maxParities {
		d.parities = slices.Delete(d.parities, 0, 1)
	}
	d.parities = append(d.parities, p)
	return d.repair()
}

func (d *Decoder) keep(packet []byte) {
	if d.packets == nil {
		d.packets = map[uint16][]byte{}
	}
	slot := sequenceOf(packet) % history
	d.packets[slot] = append(d.packets[slot][:0], packet...)
}

// repair solves the parities for the packets that they lack.
func (d *Decoder) repair() (repaired [][]byte) {
	for i := range d.parities {
		d.reduce(&d.parities[i])
	}
	d.parities = slices.DeleteFunc(d.parities, func(p parity) bool {
		age := int16(d.newest - p.base)
		return p.mask == 0 || age >= history || age <= -history
	})
	missing, equations := solve(d.parities)
	for _, e := range equations {
		if bits.OnesCount64(e.unknowns) != 1 {
			continue
		}
		var sum parity
		for i := range d.parities {
			if e.parities>>i&1 == 1 {
				sum.add(&d.parities[i])
			}
		}
		if packet := sum.packet(missing[bits.TrailingZeros64(e.unknowns)], d.ssrc); packet != nil {
			d.keep(packet)
			repaired = append(repaired, packet)
		}
	}
	return repaired
}

// reduce folds the packets that have come out of a parity.
func (d *Decoder) reduce(p *parity) {
	for covered := range p.covered() {
		if packet := d.packets[covered%history]; packet != nil && sequenceOf(packet) == covered {
			p.fold(packet)
			p.mask &^= 1 << 63 >> (covered - p.base)
		}
	}
}

// equation says that the XOR of some parities is that of some missing packets. Both are sets of indexes.
type equation struct{ parities, unknowns uint64 }

// solve is Gauss-Jordan elimination. It takes the newest parities, up to 64 missing packets.
func solve(parities []parity) (missing []uint16, equations []equation) {
	for i, p := range slices.Backward(parities) {
		e := equation{parities: 1 << i}
		for sequence := range p.covered() {
			if !slices.Contains(missing, sequence) {
				missing = append(missing, sequence)
			}
			e.unknowns |= 1 << slices.Index(missing, sequence)
		}
		if len(missing) > 64 {
			break
		}
		for _, known := range equations {
			e.eliminate(known)
		}
		if e.unknowns == 0 {
			continue
		}
		for j := range equations {
			equations[j].eliminate(e)
		}
		equations = append(equations, e)
	}
	return missing, equations
}

// eliminate takes another equation's lowest unknown out of this one.
func (e *equation) eliminate(other equation) {
	if e.unknowns&other.unknowns&-other.unknowns != 0 {
		e.parities, e.unknowns = e.parities^other.parities, e.unknowns^other.unknowns
	}
}
