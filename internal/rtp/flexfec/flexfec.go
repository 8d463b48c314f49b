// Package flexfec works on the parity of draft-ietf-payload-flexible-fec-scheme-03, which Pion and browsers speak.
package flexfec

import (
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

// MaxCovered is how many packets the longest mask spans.
const MaxCovered = 15 + 31 + 63

// Offsets in a repair packet's payload. The recovery fields come before sourcesAt.
const (
	lengthAt, timestampAt, sourcesAt = 2, 4, 8
	ssrcAt, baseAt, maskAt           = 12, 16, 18
)

const rtpHeaderSize = 12

// Header says which packets a repair packet covers.
type Header struct {
	SSRC uint32
	base uint16
	// mask has the first of them in the top bit of its first word.
	mask [2]uint64
	size int
}

// Parse reads a repair packet's payload. It takes only a flexible mask over one stream.
func Parse(payload []byte) (h Header, ok bool) {
	const retransmissionOrFixed = 0xC0
	if len(payload) < maskAt || payload[0]&retransmissionOrFixed != 0 || payload[sourcesAt] != 1 {
		return h, false
	}
	h = Header{SSRC: binary.BigEndian.Uint32(payload[ssrcAt:]), base: binary.BigEndian.Uint16(payload[baseAt:])}
	h.size = maskAt
	offset := 0
	for _, length := range [...]int{2, 4, 8} {
		if len(payload) < h.size+length {
			return h, false
		}
		part := payload[h.size:]
		for bit := 1; bit < 8*length; bit, offset = bit+1, offset+1 {
			h.mask[offset/64] |= uint64(part[bit/8]>>(7-bit%8)&1) << (63 - offset%64)
		}
		h.size += length
		if last := part[0]&0x80 != 0; last {
			return h, true
		}
	}
	return h, false
}

// Covers reports whether the packet with a sequence number is among them.
func (h Header) Covers(sequence uint16) bool {
	offset := sequence - h.base
	return offset < MaxCovered && h.mask[offset/64]>>(63-offset%64)&1 != 0
}

// Count returns how many they are.
func (h Header) Count() int { return bits.OnesCount64(h.mask[0]) + bits.OnesCount64(h.mask[1]) }

// Reset makes the payload that h was read from the parity of no packets.
func (h Header) Reset(payload []byte) []byte {
	clear(payload[:sourcesAt])
	return payload[:h.size]
}

// Add takes a whole RTP packet into the parity, which grows as it must.
func (h Header) Add(payload, packet []byte) []byte {
	const version = 0xC0
	body := packet[rtpHeaderSize:]
	for len(payload) < h.size+len(body) {
		payload = append(payload, 0)
	}
	payload[0] ^= packet[0] &^ version
	payload[1] ^= packet[1]
	binary.BigEndian.PutUint16(payload[lengthAt:], binary.BigEndian.Uint16(payload[lengthAt:])^uint16(len(body)))
	subtle.XORBytes(payload[timestampAt:], payload[timestampAt:sourcesAt], packet[timestampAt:])
	subtle.XORBytes(payload[h.size:], payload[h.size:], body)
	return payload
}
