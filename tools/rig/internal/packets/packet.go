// Package packets scores a call by the packets that it offers to the bottleneck. SRTP leaves the RTP header
// readable, so frames can be timed without the peers' help. docs/rig.md defines the figures.
package packets

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"syscall"
)

// Packet is one that was offered to the bottleneck.
type Packet struct {
	inMS, outMS     float64
	size            int
	lost, tcp       bool
	rtp, padding    bool
	marker          bool
	sequence        uint16
	ssrc, timestamp uint32
}

// parse reads an IPv4 packet, whose header must be whole.
func parse(ip []byte) Packet {
	const udpHeader, rtpHeader = 8, 12
	protocol, body := ip[9], int(ip[0]&15)*4+udpHeader
	p := Packet{size: len(ip), tcp: protocol == syscall.IPPROTO_TCP}
	if protocol != syscall.IPPROTO_UDP || len(ip) < body+rtpHeader {
		return p
	}
	rtp := ip[body:]
	// RFC 5761, section 4, tells RTCP from RTP by the second byte.
	if isRTCP := rtp[1] >= 192 && rtp[1] <= 223; rtp[0]>>6 == 2 && !isRTCP {
		p.rtp, p.padding, p.marker = true, rtp[0]&0x20 != 0, rtp[1]&0x80 != 0
		p.sequence = binary.BigEndian.Uint16(rtp[2:])
		p.timestamp, p.ssrc = binary.BigEndian.Uint32(rtp[4:]), binary.BigEndian.Uint32(rtp[8:])
	}
	return p
}

// CSV returns a header, and a row for each packet. All but RTP has SSRC 0.
func CSV(packets []Packet) []byte {
	rows := bytes.NewBufferString("in_ms,out_ms,bytes,lost,padding,ssrc,rtp_timestamp\n")
	for _, p := range packets {
		fmt.Fprintf(rows, "%.2f,%.2f,%d,%t,%t,%d,%d\n", p.inMS, p.outMS, p.size, p.lost, p.padding, p.ssrc, p.timestamp)
	}
	return rows.Bytes()
}
