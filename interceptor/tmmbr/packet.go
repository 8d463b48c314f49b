package tmmbr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// The formats of the two packets, within rtcp.TypeTransportSpecificFeedback.
const (
	FormatRequest      uint8 = 3
	FormatNotification uint8 = 4
)

const (
	headerSize = 12 // the RTCP header, the sender's SSRC and an unused media SSRC
	entrySize  = 8
	maxEntries = (4*(1<<16) - headerSize) / entrySize
)

var (
	errWrongType = errors.New("tmmbr: wrong packet type")
	errLength    = errors.New("tmmbr: wrong packet length")
	errRange     = errors.New("tmmbr: field out of range")
)

// Entry is one limit. Its rate is Mantissa x 2^Exponent bits per second. The
// two are kept as sent, since some peers want the same bits echoed back.
type Entry struct {
	// SSRC names the media sender in a Request, and the limit's owner in a Notification.
	SSRC uint32
	// Exponent has 6 bits.
	Exponent uint8
	// Mantissa has 17 bits.
	Mantissa uint32
	// Overhead is the bytes per packet, besides RTP payload, that count towards the limit. It has 9 bits.
	Overhead uint16
}

// NewEntry returns an entry with the highest rate that the format holds, up to bitrate.
func NewEntry(ssrc uint32, bitrate uint64, overhead int) Entry {
	return Entry(rfc5104.NewTuple(ssrc, bitrate, overhead))
}

// Bitrate returns the limit in bits per second, or math.MaxUint64 if it is more. Zero asks for a pause.
func (e Entry) Bitrate() uint64 {
	if e.Mantissa != 0 && bits.Len32(e.Mantissa)+int(e.Exponent) > 64 {
		return math.MaxUint64
	}
	return uint64(e.Mantissa) << e.Exponent
}

// Request is a Temporary Maximum Media Stream Bit Rate Request (TMMBR).
//
// Pion parses it as an *rtcp.RawPacket, which can be passed to Unmarshal, and
// delivers it only if a report in the same compound names the media stream.
type Request struct {
	SenderSSRC uint32
	Entries    []Entry
}

// Notification is a Temporary Maximum Media Stream Bit Rate Notification
// (TMMBN): the limits that bind the stream SenderSSRC. It may have none.
type Notification struct {
	SenderSSRC uint32
	Entries    []Entry
}

var _, _ rtcp.Packet = (*Request)(nil), (*Notification)(nil)

// DestinationSSRC returns the streams that the request limits.
func (r *Request) DestinationSSRC() []uint32 {
	ssrcs := make([]uint32, len(r.Entries))
	for i, entry := range r.Entries {
		ssrcs[i] = entry.SSRC
	}
	return ssrcs
}

// MarshalSize returns the packet's size in bytes.
func (r *Request) MarshalSize() int { return headerSize + entrySize*len(r.Entries) }

// Marshal encodes the packet.
func (r *Request) Marshal() ([]byte, error) { return marshal(FormatRequest, r.SenderSSRC, r.Entries) }

// Unmarshal decodes a packet. On an error it leaves r as it was.
func (r *Request) Unmarshal(raw []byte) error {
	return unmarshal(raw, FormatRequest, &r.SenderSSRC, &r.Entries)
}

// DestinationSSRC returns the stream that the notification is about.
func (n *Notification) DestinationSSRC() []uint32 { return []uint32{n.SenderSSRC} }

// MarshalSize returns the packet's size in bytes.
func (n *Notification) MarshalSize() int { return headerSize + entrySize*len(n.Entries) }

// Marshal encodes the packet.
func (n *Notification) Marshal() ([]byte, error) {
	return marshal(FormatNotification, n.SenderSSRC, n.Entries)
}

// Unmarshal decodes a packet. On an error it leaves n as it was.
func (n *Notification) Unmarshal(raw []byte) error {
	return unmarshal(raw, FormatNotification, &n.SenderSSRC, &n.Entries)
}

func checkCount(format uint8, entries int) error {
	if entries > maxEntries || entries == 0 && format == FormatRequest {
		return fmt.Errorf("%w: %d entries", errLength, entries)
	}
	return nil
}

func marshal(format uint8, sender uint32, entries []Entry) ([]byte, error) {
	if err := checkCount(format, len(entries)); err != nil {
		return nil, err
	}
	size := headerSize + entrySize*len(entries)
	raw, err := rtcp.Header{Count: format, Type: rtcp.TypeTransportSpecificFeedback, Length: uint16(size/4 - 1)}.Marshal()
	if err != nil {
		return nil, err
	}
	raw = binary.BigEndian.AppendUint32(raw, sender)
	raw = binary.BigEndian.AppendUint32(raw, 0)
	for _, e := range entries {
		if e.Exponent > rfc5104.MaxExponent || e.Mantissa > rfc5104.MaxMantissa || e.Overhead > rfc5104.MaxOverhead {
			return nil, fmt.Errorf("%w: %+v", errRange, e)
		}
		raw = binary.BigEndian.AppendUint32(raw, e.SSRC)
		raw = binary.BigEndian.AppendUint32(raw, uint32(e.Exponent)<<26|e.Mantissa<<9|uint32(e.Overhead))
	}
	return raw, nil
}

func unmarshal(raw []byte, format uint8, sender *uint32, entries *[]Entry) error {
	var header rtcp.Header
	if err := header.Unmarshal(raw); err != nil {
		return fmt.Errorf("tmmbr: %w", err)
	}
	if header.Type != rtcp.TypeTransportSpecificFeedback || header.Count != format {
		return fmt.Errorf("%w: type %d, format %d", errWrongType, header.Type, header.Count)
	}
	size := 4 * (int(header.Length) + 1)
	if size <= len(raw) && header.Padding {
		size -= int(raw[size-1])
	}
	if size > len(raw) || size < headerSize || (size-headerSize)%entrySize != 0 {
		return fmt.Errorf("%w: %d bytes stated, %d given", errLength, size, len(raw))
	}
	if err := checkCount(format, (size-headerSize)/entrySize); err != nil {
		return err
	}
	*sender, *entries = binary.BigEndian.Uint32(raw[4:]), nil
	for body := raw[headerSize:size]; len(body) > 0; body = body[entrySize:] {
		word := binary.BigEndian.Uint32(body[4:])
		*entries = append(*entries, Entry{
			SSRC:     binary.BigEndian.Uint32(body),
			Exponent: uint8(word >> 26),
			Mantissa: word >> 9 & rfc5104.MaxMantissa,
			Overhead: uint16(word & rfc5104.MaxOverhead),
		})
	}
	return nil
}
