package demux

import (
	"encoding/binary"

	"github.com/pion/rtcp"
)

// swaps exchanges each stream's SSRC with that of its source, where they differ. The same map serves both
// directions, and keeps what a source says after it was replaced from its old stream. It is never changed once made.
type swaps map[uint32]uint32

func swapsOf(streams []*stream) swaps {
	m := swaps{}
	for _, s := range streams {
		if s.source != nil && s.source.ssrc != s.ssrc {
			m[s.ssrc], m[s.source.ssrc] = s.source.ssrc, s.ssrc
		}
	}
	return m
}

func (m swaps) apply(ssrc uint32) uint32 {
	if other, ok := m[ssrc]; ok {
		return other
	}
	return ssrc
}

// applyToCompound leaves the packets that it is given as they are.
func (m swaps) applyToCompound(compound []rtcp.Packet) ([]rtcp.Packet, error) {
	if len(m) == 0 {
		return compound, nil
	}
	data, err := rtcp.Marshal(compound)
	if err != nil {
		return nil, err
	}
	packets, err := rtcp.UnmarshalRaw(data)
	swapped := make([]rtcp.Packet, len(packets))
	for i := range packets {
		m.applyToPacket(packets[i])
		swapped[i] = &packets[i]
	}
	return swapped, err
}

// applyToPacket edits one RTCP packet in place. It may be malformed, but has a whole header.
func (m swaps) applyToPacket(packet rtcp.RawPacket) {
	const all = 1 << 16
	header := packet.Header()
	count := int(header.Count)
	m.applyAt(packet, 4, 0, 1) // every type begins with an SSRC
	switch header.Type {
	case rtcp.TypeSenderReport:
		m.applyAt(packet, 28, 24, count)
	case rtcp.TypeReceiverReport:
		m.applyAt(packet, 8, 24, count)
	case rtcp.TypeGoodbye:
		m.applyAt(packet, 8, 4, count-1)
	case rtcp.TypeTransportSpecificFeedback:
		const formatTMMBR, formatTMMBN = 3, 4
		switch header.Count {
		case rtcp.FormatCCFB: // it is made from RTP headers, which have the wire's SSRC
		case formatTMMBR, formatTMMBN:
			m.applyAt(packet, 12, 8, all)
		default:
			m.applyAt(packet, 8, 0, 1)
		}
	case rtcp.TypePayloadSpecificFeedback:
		m.applyAt(packet, 8, 0, 1)
		switch header.Count {
		case rtcp.FormatFIR:
			m.applyAt(packet, 12, 8, all)
		case rtcp.FormatREMB:
			m.applyAt(packet, 20, 4, all)
		}
	case rtcp.TypeExtendedReport:
		for rest := packet[min(8, len(packet)):]; len(rest) >= 4; {
			size := min(4+4*int(binary.BigEndian.Uint16(rest[2:])), len(rest))
			if rest[0] == rtcp.DLRRReportBlockType {
				m.applyAt(rest[:size], 4, 12, all)
			}
			rest = rest[size:]
		}
	}
}

// applyAt edits evenly spaced SSRCs, as far as the data goes.
func (m swaps) applyAt(data []byte, offset, stride, count int) {
	for ; count > 0 && offset+4 <= len(data); count, offset = count-1, offset+stride {
		binary.BigEndian.PutUint32(data[offset:], m.apply(binary.BigEndian.Uint32(data[offset:])))
	}
}
