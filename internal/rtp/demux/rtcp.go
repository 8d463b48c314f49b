package demux

import (
	"io"
	"slices"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

func (d *Demux) takeRTCP(transport *webrtc.DTLSTransport) {
	srtcp := takeSRTCP(transport)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.srtcp = srtcp
	if d.closed {
		_ = srtcp.Close() // it cannot fail
	}
}

func (d *Demux) startRTCP(transport *webrtc.DTLSTransport) {
	keys, err := remoteKeys(transport)
	if err != nil {
		return // Pion has failed in the same way, or the connection has closed
	}
	d.spawn(func() {
		packets := &splitter{from: d.srtcp, decrypter: newDecrypter(keys), swaps: d.currentSwaps}
		var destinations []uint32
		drain(d.chain.BindRTCPReader(readerOf(packets)).Read, func(packet []byte) {
			if d.config.NoRTCPReaders {
				return
			}
			// Those of a malformed packet are as many as could be read.
			destinations, _ = rtcp.RawPacket(packet).ParseDestinationSSRC(destinations[:0])
			slices.Sort(destinations)
			d.distribute(packet, slices.Compact(destinations))
		})
	})
}

// distribute gives a packet to the RTPSenders and RTPReceivers that it names. Other SSRCs cost nothing.
func (d *Demux) distribute(packet []byte, destinations []uint32) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, ssrc := range destinations {
		if s := d.router.named[ssrc]; d.local[ssrc] || s != nil && ssrc != 0 && s.original == nil {
			d.queue(d.reports, ssrc, rtcpQueueSize).push(packet)
		}
	}
}

func (d *Demux) currentSwaps() swaps {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.router.swaps
}

// splitter reads SRTCP datagrams, and returns one RTCP packet at a time, so that a bad one spoils no other.
type splitter struct {
	from      io.Reader
	decrypter *decrypter
	swaps     func() swaps

	datagram [wire.MTU]byte
	packets  []rtcp.RawPacket
	next     int
}

func (s *splitter) Read(buffer []byte) (int, error) {
	for s.next == len(s.packets) {
		n, err := s.from.Read(s.datagram[:])
		if err != nil {
			return 0, err
		}
		if compound, err := s.decrypter.decrypt(s.datagram[:n]); err == nil {
			s.packets, _ = rtcp.AppendRawPackets(s.packets[:0], compound) // RFC 3550 drops a compound with wrong lengths
			s.next = 0
		}
	}
	packet := s.packets[s.next]
	s.next++
	s.swaps().applyToPacket(packet)
	return copy(buffer, packet), nil
}
