package call_test

import (
	"net"
	"sync/atomic"

	"github.com/pion/rtp"
	"github.com/pion/transport/v5"
)

// videoTap is a host that counts the packets of VP8 which its link has lost, by the gaps among those that got through.
type videoTap struct {
	transport.Net
	lost atomic.Int64
}

func (v *videoTap) ListenUDP(network string, address *net.UDPAddr) (transport.UDPConn, error) {
	socket, err := v.Net.ListenUDP(network, address)
	if err != nil {
		return nil, err
	}
	return &tappedSocket{UDPConn: socket, tap: v}, nil
}

type tappedSocket struct {
	transport.UDPConn
	tap *videoTap
	// next is the sequence number that should come, or zero at first.
	next atomic.Int64
}

func (s *tappedSocket) WriteTo(datagram []byte, to net.Addr) (int, error) {
	const vp8Type = 96
	var header rtp.Header
	if _, err := header.Unmarshal(datagram); err == nil && header.PayloadType == vp8Type {
		if next := s.next.Swap(int64(header.SequenceNumber) + 1); next > 0 {
			s.tap.lost.Add(int64(header.SequenceNumber - uint16(next)))
		}
	}
	return s.UDPConn.WriteTo(datagram, to)
}
