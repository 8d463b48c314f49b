package tmmbr

import (
	"math"
	"math/bits"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
)

// The formats of the two packets, within rtcp.TypeTransportSpecificFeedback.
const (
	FormatRequest      = rfc5104.FormatRequest
	FormatNotification = rfc5104.FormatNotification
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
func (r *Request) DestinationSSRC() []uint32 { return r.message().DestinationSSRC() }

// MarshalSize returns the packet's size in bytes.
func (r *Request) MarshalSize() int { return rfc5104.Size(len(r.Entries)) }

// Marshal encodes the packet.
func (r *Request) Marshal() ([]byte, error) { return r.message().Marshal() }

// Unmarshal decodes a packet. On an error it leaves r as it was.
func (r *Request) Unmarshal(raw []byte) error {
	return unmarshal(raw, FormatRequest, &r.SenderSSRC, &r.Entries)
}

func (r *Request) message() *rfc5104.Message {
	return newMessage(FormatRequest, r.SenderSSRC, r.Entries)
}

// DestinationSSRC returns the stream that the notification is about.
func (n *Notification) DestinationSSRC() []uint32 { return []uint32{n.SenderSSRC} }

// MarshalSize returns the packet's size in bytes.
func (n *Notification) MarshalSize() int { return rfc5104.Size(len(n.Entries)) }

// Marshal encodes the packet.
func (n *Notification) Marshal() ([]byte, error) {
	return newMessage(FormatNotification, n.SenderSSRC, n.Entries).Marshal()
}

// Unmarshal decodes a packet. On an error it leaves n as it was.
func (n *Notification) Unmarshal(raw []byte) error {
	return unmarshal(raw, FormatNotification, &n.SenderSSRC, &n.Entries)
}

func newMessage(format uint8, sender uint32, entries []Entry) *rfc5104.Message {
	m := &rfc5104.Message{Format: format, SenderSSRC: sender}
	for _, entry := range entries {
		m.Tuples = append(m.Tuples, rfc5104.Tuple(entry))
	}
	return m
}

func unmarshal(raw []byte, format uint8, sender *uint32, entries *[]Entry) error {
	m := rfc5104.Message{Format: format}
	if err := m.Unmarshal(raw); err != nil {
		return err
	}
	*sender, *entries = m.SenderSSRC, entriesOf(m.Tuples)
	return nil
}

func entriesOf(tuples []rfc5104.Tuple) (entries []Entry) {
	for _, tuple := range tuples {
		entries = append(entries, Entry(tuple))
	}
	return entries
}
