package rfc5104

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pion/rtcp"
)

// The formats of the two messages, within rtcp.TypeTransportSpecificFeedback.
const (
	FormatRequest      uint8 = 3
	FormatNotification uint8 = 4
)

const (
	headerSize = 12 // the RTCP header, the sender's SSRC and an unused media SSRC
	entrySize  = 8
	maxEntries = (4*(1<<16) - headerSize) / entrySize
)

// What can be wrong with a message.
var (
	ErrWrongType = errors.New("tmmbr: wrong packet type")
	ErrLength    = errors.New("tmmbr: wrong packet length")
	ErrRange     = errors.New("tmmbr: field out of range")
)

// Message is a TMMBR or a TMMBN. In a request, a tuple's SSRC names the media sender.
type Message struct {
	Format     uint8
	SenderSSRC uint32
	Tuples     []Tuple
}

// Parse reads a packet, which Pion gives as raw bytes, if it is one of the two messages.
func Parse(packet rtcp.Packet, format uint8) (m Message, ok bool) {
	raw, isRaw := packet.(*rtcp.RawPacket)
	m.Format = format
	ok = isRaw && m.Unmarshal(*raw) == nil
	return m, ok
}

// Size returns the bytes in a message with so many tuples.
func Size(tuples int) int { return headerSize + entrySize*tuples }

func checkCount(format uint8, tuples int) error {
	if tuples > maxEntries || tuples == 0 && format == FormatRequest {
		return fmt.Errorf("%w: %d entries", ErrLength, tuples)
	}
	return nil
}

// Marshal encodes the message.
func (m *Message) Marshal() ([]byte, error) {
	if err := checkCount(m.Format, len(m.Tuples)); err != nil {
		return nil, err
	}
	length := uint16(Size(len(m.Tuples))/4 - 1)
	raw, err := rtcp.Header{Count: m.Format, Type: rtcp.TypeTransportSpecificFeedback, Length: length}.Marshal()
	if err != nil {
		return nil, err
	}
	raw = binary.BigEndian.AppendUint32(raw, m.SenderSSRC)
	raw = binary.BigEndian.AppendUint32(raw, 0)
	for _, t := range m.Tuples {
		if t.Exponent > MaxExponent || t.Mantissa > MaxMantissa || t.Overhead > MaxOverhead {
			return nil, fmt.Errorf("%w: %+v", ErrRange, t)
		}
		raw = binary.BigEndian.AppendUint32(raw, t.SSRC)
		raw = binary.BigEndian.AppendUint32(raw, uint32(t.Exponent)<<26|t.Mantissa<<9|uint32(t.Overhead))
	}
	return raw, nil
}

// Unmarshal decodes a message of m's Format. On an error it leaves m as it was.
func (m *Message) Unmarshal(raw []byte) error {
	var header rtcp.Header
	if err := header.Unmarshal(raw); err != nil {
		return fmt.Errorf("tmmbr: %w", err)
	}
	if header.Type != rtcp.TypeTransportSpecificFeedback || header.Count != m.Format {
		return fmt.Errorf("%w: type %d, format %d", ErrWrongType, header.Type, header.Count)
	}
	size := 4 * (int(header.Length) + 1)
	if size <= len(raw) && header.Padding {
		size -= int(raw[size-1])
	}
	if size > len(raw) || size < headerSize || (size-headerSize)%entrySize != 0 {
		return fmt.Errorf("%w: %d bytes stated, %d given", ErrLength, size, len(raw))
	}
	if err := checkCount(m.Format, (size-headerSize)/entrySize); err != nil {
		return err
	}
	m.SenderSSRC, m.Tuples = binary.BigEndian.Uint32(raw[4:]), nil
	for body := raw[headerSize:size]; len(body) > 0; body = body[entrySize:] {
		word := binary.BigEndian.Uint32(body[4:])
		m.Tuples = append(m.Tuples, Tuple{
			SSRC:     binary.BigEndian.Uint32(body),
			Exponent: uint8(word >> 26),
			Mantissa: word >> 9 & MaxMantissa,
			Overhead: uint16(word & MaxOverhead),
		})
	}
	return nil
}

// MarshalSize returns the message's size in bytes.
func (m *Message) MarshalSize() int { return Size(len(m.Tuples)) }

// DestinationSSRC returns the streams that a request limits, or the one that a notification is about.
func (m *Message) DestinationSSRC() []uint32 {
	if m.Format == FormatNotification {
		return []uint32{m.SenderSSRC}
	}
	ssrcs := make([]uint32, len(m.Tuples))
	for i, t := range m.Tuples {
		ssrcs[i] = t.SSRC
	}
	return ssrcs
}
