package payload

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// H264 is the format of RFC 6184, in packetization modes 0 and 1.
var H264 Format = h264Format{}

// The types of NAL unit and of packet. Those from h264Slice to h264IDR hold a picture.
const (
	h264Slice, h264IDR        = 1, 5
	h264SPS, h264PPS          = 7, 8
	h264Delimiter, h264Filler = 9, 12
	h264STAPA, h264FUA        = 24, 28
)

const (
	// A unit's header has its type, and how much other units need it.
	h264TypeMask, h264Importance = 0x1f, 0x60
	// A fragment's second byte has the unit's type, and marks its ends.
	h264FragmentStart, h264FragmentEnd = 0x80, 0x40
	h264FragmentHeader                 = 2
	// h264LengthSize is that of the length before each unit of a STAP-A.
	h264LengthSize = 2
)

func h264Type(unit []byte) byte { return unit[0] & h264TypeMask }

func isH264Slice(kind byte) bool { return kind >= h264Slice && kind <= h264IDR }

type h264Format struct{}

func (h264Format) NewPacketizer(agreed codec.Parameters) Packetizer {
	return h264Packetizer{singleUnits: agreed != nil && agreed.Number("packetization-mode") == 0}
}

func (h264Format) NewDepacketizer(agreed codec.Parameters) Depacketizer {
	d := new(h264Depacketizer)
	d.sets.addEncoded(agreed["sprop-parameter-sets"])
	return &guarded{inner: d}
}

// h264Packetizer keeps to singleUnits where it can: a slice that is too large for a packet must be fragmented.
type h264Packetizer struct{ singleUnits bool }

func (p h264Packetizer) Packetize(frame codec.Frame, count, most int) (payloads [][]byte) {
	units := slices.Collect(nal.Units(frame.Data))
	var total int
	for _, unit := range units {
		total += len(unit)
	}
	// share is how much of the frame a packet takes.
	share := min(max(1, total/max(1, count))+1, most-h264FragmentHeader)
	for len(units) > 0 {
		unit, taken := units[0], 1
		switch kind := h264Type(unit); {
		case p.singleUnits && kind == h264Filler:
			payloads = appendH264Filler(payloads, len(unit), share)
		case len(unit) > most || !p.singleUnits && len(unit) > share+1 && kind != h264SPS && kind != h264PPS:
			payloads = appendH264Fragments(payloads, unit, share)
		case p.singleUnits:
			payloads = append(payloads, slices.Clone(unit))
		default:
			var packet []byte
			packet, taken = aggregateH264(units, share)
			payloads = append(payloads, packet)
		}
		units = units[taken:]
	}
	return payloads
}

// aggregateH264 returns a packet of the first unit, and those after it that fit in a size.
func aggregateH264(units [][]byte, size int) (packet []byte, taken int) {
	packet = []byte{h264STAPA}
	for _, unit := range units {
		if len(packet)+h264LengthSize+len(unit) > size {
			break
		}
		packet[0] = max(packet[0], unit[0]&h264Importance|h264STAPA)
		packet = append(binary.BigEndian.AppendUint16(packet, uint16(len(unit))), unit...)
		taken++
	}
	if taken < 2 {
		return slices.Clone(units[0]), 1
	}
	return packet, taken
}

func appendH264Fragments(payloads [][]byte, unit []byte, share int) [][]byte {
	body := unit[1:]
	count := divideUp(len(body), share)
	for i := range count {
		header := []byte{unit[0]&h264Importance | h264FUA, h264Type(unit)}
		if i == 0 {
			header[1] |= h264FragmentStart
		}
		if i == count-1 {
			header[1] |= h264FragmentEnd
		}
		payloads = append(payloads, slices.Concat(header, body[i*len(body)/count:(i+1)*len(body)/count]))
	}
	return payloads
}

// appendH264Filler makes several units of filler data in place of one.
func appendH264Filler(payloads [][]byte, size, share int) [][]byte {
	const stopBit = 0x80
	count := divideUp(size, share)
	for range count {
		unit := bytes.Repeat([]byte{0xff}, max(2, size/count))
		unit[0], unit[len(unit)-1] = h264Filler, stopBit
		payloads = append(payloads, unit)
	}
	return payloads
}
