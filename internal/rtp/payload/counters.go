package payload

import "encoding/binary"

// Counted is a Format whose payloads count their frames. A relay must keep the counts going when it changes source.
type Counted interface {
	// Fields takes any bytes.
	Fields(payload []byte) Fields
}

// Fields says where a payload has its counters. An offset of zero is none.
type Fields struct {
	// Picture is the offset of a picture ID, which has 15 bits if its first byte has the top bit set, and otherwise 7.
	Picture int
	// Base is that of TL0PICIDX, which counts the frames of the base layer. It lies behind the picture ID.
	Base int
	// Gapless is set where a receiver takes a skipped picture ID for a loss. Elsewhere
	// references go by the distance between IDs, so a frame that is left out must leave its gap.
	Gapless bool
}

// Counters are the values of those fields. Both wrap.
type Counters struct {
	Picture uint16
	Base    uint8
}

// Plus adds two of them.
func (c Counters) Plus(other Counters) Counters {
	return Counters{c.Picture + other.Picture, c.Base + other.Base}
}

// Minus subtracts.
func (c Counters) Minus(other Counters) Counters {
	return Counters{c.Picture - other.Picture, c.Base - other.Base}
}

// within returns the fields if a payload is long enough to hold them, and otherwise none.
func (f Fields) within(payload []byte) Fields {
	if max(f.Picture, f.Base)+1 >= len(payload) {
		return Fields{}
	}
	return f
}

// pictureIDSize returns the length of the picture ID at an offset, which may lie beyond the payload.
func pictureIDSize(payload []byte, at int) int {
	if at < len(payload) && payload[at]&longID != 0 {
		return 2
	}
	return 1
}

// Read returns a payload's counters. What it does not hold of them comes from those of a packet nearby.
func (f Fields) Read(payload []byte, near Counters) Counters {
	if f.Base != 0 {
		near.Base = payload[f.Base]
	}
	switch {
	case f.Picture == 0:
	case pictureIDSize(payload, f.Picture) == 2:
		near.Picture = binary.BigEndian.Uint16(payload[f.Picture:]) &^ (longID << 8)
	default:
		near.Picture += uint16(int8((payload[f.Picture]-byte(near.Picture))<<1) >> 1)
	}
	return near
}

// Append appends a payload with other counters. Its picture ID has 15 bits.
func (f Fields) Append(out, payload []byte, c Counters) []byte {
	rest := payload
	if f.Picture != 0 {
		out = binary.BigEndian.AppendUint16(append(out, payload[:f.Picture]...), c.Picture|longID<<8)
		rest = payload[f.Picture+pictureIDSize(payload, f.Picture):]
	}
	out = append(out, rest...)
	if f.Base != 0 {
		out[len(out)-len(payload)+f.Base] = c.Base
	}
	return out
}

// Fields follows RFC 7741, section 4.2.
func (vp8Format) Fields(payload []byte) Fields {
	const extended, hasPicture, hasBase = 0x80, 0x80, 0x40
	f, next := Fields{Gapless: true}, 2
	if len(payload) <= next || payload[0]&extended == 0 {
		return Fields{}
	}
	if payload[1]&hasPicture != 0 {
		f.Picture, next = next, next+pictureIDSize(payload, next)
	}
	if payload[1]&hasBase != 0 {
		f.Base = next
	}
	return f.within(payload)
}
