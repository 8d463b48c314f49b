package av1

import (
	"encoding/binary"
	"errors"
)

// Type is that of an OBU.
type Type uint8

// The types that are told apart, from section 6.2.2 of the AV1 specification.
const (
	SequenceHeader    Type = 1
	TemporalDelimiter Type = 2
	FrameHeader       Type = 3
	TileGroup         Type = 4
	Frame             Type = 6
	TileList          Type = 8
)

// Bits of an OBU's first byte.
const forbidden, hasExtension, hasSize = 0x80, 0x04, 0x02

var errOBU = errors.New("malformed AV1 OBU")

// OBU is an open bitstream unit.
type OBU struct {
	Type Type
	// Layered is set if it names its layers.
	Layered           bool
	Temporal, Spatial int
	Payload           []byte
}

// CutHeader reads an OBU that may be cut short. Its Payload is all that follows the header, whatever size that gives.
func CutHeader(data []byte) (o OBU, size uint64, err error) {
	if len(data) == 0 || data[0]&forbidden != 0 {
		return OBU{}, 0, errOBU
	}
	o = OBU{Type: Type(data[0] >> 3), Layered: data[0]&hasExtension != 0, Payload: data[1:]}
	if o.Layered {
		if len(o.Payload) == 0 {
			return OBU{}, 0, errOBU
		}
		o.Temporal, o.Spatial, o.Payload = int(data[1]>>5), int(data[1]>>3&3), data[2:]
	}
	if data[0]&hasSize == 0 {
		return o, uint64(len(o.Payload)), nil
	}
	size, width := binary.Uvarint(o.Payload)
	if width <= 0 {
		return OBU{}, 0, errOBU
	}
	o.Payload = o.Payload[width:]
	return o, size, nil
}

// Split returns the OBUs in some data, as far as they are sound. The last needs no size.
func Split(data []byte) (obus []OBU, err error) {
	// No temporal unit has so many, and a list of the smallest would take twenty times their memory.
	const maxOBUs = 1 << 13
	for len(data) > 0 {
		o, size, err := CutHeader(data)
		if err != nil || size > uint64(len(o.Payload)) || len(obus) == maxOBUs {
			return obus, errOBU
		}
		o.Payload, data = o.Payload[:size], o.Payload[size:]
		obus = append(obus, o)
	}
	return obus, nil
}

// Append appends the OBU with its size.
func (o OBU) Append(data []byte) []byte {
	if o.Layered {
		data = append(data, byte(o.Type<<3|hasExtension|hasSize), byte(o.Temporal<<5|o.Spatial<<3))
	} else {
		data = append(data, byte(o.Type<<3|hasSize))
	}
	return append(binary.AppendUvarint(data, uint64(len(o.Payload))), o.Payload...)
}

// IsSequenceHeader reports whether the OBU is one.
func (o OBU) IsSequenceHeader() bool { return o.Type == SequenceHeader }

// HasFrameHeader reports whether the OBU begins a frame.
func (o OBU) HasFrameHeader() bool { return o.Type == Frame || o.Type == FrameHeader }

// BeginsKeyFrame needs only the first byte of the payload.
func (o OBU) BeginsKeyFrame() bool {
	const shownKeyFrame = 0b0_00_1 // show_existing_frame, frame_type and show_frame
	return o.HasFrameHeader() && len(o.Payload) > 0 && o.Payload[0]>>4 == shownKeyFrame
}

// appendStuffed appends OBUs, with zeros after the last. A frame's last tile may end in any number of those.
// Padding OBUs would be simpler, but servers leave them out.
func appendStuffed(data []byte, obus []OBU, zeros int) []byte {
	for i, o := range obus {
		if i == len(obus)-1 {
			o.Payload = append(o.Payload[:len(o.Payload):len(o.Payload)], make([]byte, zeros)...)
		}
		data = o.Append(data)
	}
	return data
}
