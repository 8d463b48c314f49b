package fec

import "slices"

// Covered returns the sequence numbers of the packets that a ULPFEC payload protects, or none if it is malformed.
func Covered(payload []byte) []uint16 {
	p, _ := parseParity(payload)
	return slices.Collect(p.covered())
}
