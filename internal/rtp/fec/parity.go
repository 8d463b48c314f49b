package fec

import (
	"crypto/subtle"
	"encoding/binary"
	"iter"
	"math/bits"
)

const (
	rtpHeaderSize = 12
	// maxSpan is how many sequence numbers one parity can reach over.
	maxSpan = 48

	headerSize = 10
	longMask   = 0x40
)

// parity is the XOR of some RTP packets.
type parity struct {
	// base is the first sequence number, and mask has its top bit set for it.
	base uint16
	mask uint64
	// header is the XOR of their first eight bytes, and of the lengths that follow their fixed headers.
	header [headerSize]byte
	body   []byte
}

// covered yields the sequence numbers of the packets.
func (p *parity) covered() iter.Seq[uint16] {
	return func(yield func(uint16) bool) {
		for rest := p.mask; rest != 0; rest &= rest - 1 {
			if !yield(p.base + uint16(63-bits.TrailingZeros64(rest))) {
				return
			}
		}
	}
}

// fold takes a packet in, or out again. What lies beyond the body is not protected.
func (p *parity) fold(packet []byte) {
	var header [headerSize]byte
	copy(header[:8], packet)
	binary.BigEndian.PutUint16(header[8:], uint16(len(packet)-rtpHeaderSize))
	subtle.XORBytes(p.header[:], p.header[:], header[:])
	subtle.XORBytes(p.body, p.body, packet[rtpHeaderSize:])
}

// add makes p the XOR of itself and another.
func (p *parity) add(other *parity) {
	p.body = append(p.body, make([]byte, max(0, len(other.body)-len(p.body)))...)
	subtle.XORBytes(p.header[:], p.header[:], other.header[:])
	subtle.XORBytes(p.body, p.body, other.body)
}

// packet returns the one packet that is left once all others are folded out, or nil if it is not whole.
func (p *parity) packet(sequence uint16, ssrc uint32) []byte {
	length := int(binary.BigEndian.Uint16(p.header[8:]))
	if length > len(p.body) {
		return nil
	}
	const version2 = 0x80
	packet := binary.BigEndian.AppendUint16([]byte{version2 | p.header[0]&0x3f, p.header[1]}, sequence)
	packet = binary.BigEndian.AppendUint32(append(packet, p.header[4:8]...), ssrc)
	return append(packet, p.body[:length]...)
}

// marshal returns a ULPFEC payload with one level of protection.
func (p *parity) marshal() []byte {
	header, maskSize := p.header, 2
	header[0] &= 0x3f
	if p.mask<<16 != 0 {
		header[0], maskSize = header[0]|longMask, 6
	}
	binary.BigEndian.PutUint16(header[2:], p.base)
	out := binary.BigEndian.AppendUint16(header[:], uint16(len(p.body)))
	out = binary.BigEndian.AppendUint64(out, p.mask)[:len(out)+maskSize]
	return append(out, p.body...)
}

// parseParity copies the first level of a ULPFEC payload.
func parseParity(payload []byte) (p parity, ok bool) {
	const maskAt = headerSize + 2
	bodyAt := maskAt + 2
	if len(payload) > 0 && payload[0]&longMask != 0 {
		bodyAt = maskAt + 6
	}
	if len(payload) < bodyAt {
		return p, false
	}
	length := int(binary.BigEndian.Uint16(payload[headerSize:]))
	if len(payload) < bodyAt+length {
		return p, false
	}
	var mask [8]byte
	copy(mask[:], payload[maskAt:bodyAt])
	return parity{
		base: binary.BigEndian.Uint16(payload[2:]), mask: binary.BigEndian.Uint64(mask[:]),
		header: [headerSize]byte(payload), body: append([]byte(nil), payload[bodyAt:][:length]...),
	}, true
}

func sequenceOf(packet []byte) uint16 { return binary.BigEndian.Uint16(packet[2:]) }
