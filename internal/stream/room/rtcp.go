package room

import (
	"github.com/pion/interceptor"
	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// NewInterceptor makes a Member an interceptor.Factory, by which it reads all the
// connection's RTCP. That saves a goroutine and a queue for each of its slots.
func (m *Member) NewInterceptor(string) (interceptor.Interceptor, error) {
	return &listener{member: m}, nil
}

type listener struct {
	interceptor.NoOp
	member *Member
}

func (l *listener) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	return wire.WatchRTCP(reader, l.member.onRTCP)
}

func (m *Member) onRTCP(packet rtcp.Packet) {
	if !m.prepared.Load() {
		return
	}
	_, blocks := wire.Reports(packet)
	for _, block := range blocks {
		m.toSlot(block.SSRC, func(s *slot) { s.onReport(block) })
	}
	switch packet := packet.(type) {
	case *rtcp.SenderReport:
		m.onSenderReport(packet)
	case *rtcp.TransportLayerNack:
		m.toSlot(packet.MediaSSRC, func(s *slot) { s.onNACK(packet) })
	case *rtcp.PictureLossIndication:
		m.toSlot(packet.MediaSSRC, (*slot).onKeyRequest)
	case *rtcp.FullIntraRequest:
		for _, entry := range packet.FIR {
			m.toSlot(entry.SSRC, (*slot).onKeyRequest)
		}
	}
}

// toSlot runs something under the lock of the slot that has an SSRC, if any does.
func (m *Member) toSlot(ssrc uint32, run func(*slot)) {
	if s := find(m.slots, func(s *slot) bool { return s.ssrc == ssrc }); s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		run(s)
	}
}

func (m *Member) onSenderReport(report *rtcp.SenderReport) {
	m.uplink.mu.Lock()
	defer m.uplink.mu.Unlock()
	for _, t := range m.tracks {
		if s := find(t.streams, func(s *stream) bool { return s.ssrc == report.SSRC }); s != nil {
			s.OnSenderReport(m.room.now(), report.NTPTime, report.RTPTime)
		}
	}
}
