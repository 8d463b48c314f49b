package session

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// Packet is a copy that waits in the pacer.
type Packet struct {
	stream     *LocalStream
	kind       cc.Kind
	probe      bool
	header     rtp.Header
	payload    []byte
	attributes interceptor.Attributes
	buffer     []byte // holds the header's extensions and the payload
	sendTime   [3]byte
	transport  [2]byte
	// kept is set if its stream's protection will release it.
	kept bool
}

var packets = sync.Pool{New: func() any { return new(Packet) }}

// Copy returns a packet of the stream, for Enqueue. It needs no lock.
func (s *LocalStream) Copy(header *rtp.Header, payload []byte, attributes interceptor.Attributes) (*Packet, error) {
	p, headerSize := packets.Get().(*Packet), header.MarshalSize()
	p.stream, p.attributes, p.probe = s, attributes, false
	const stampsSize = 16 // parity grows by that much
	p.buffer = slices.Grow(p.buffer[:0], headerSize+len(payload)+stampsSize)[:headerSize]
	p.buffer = append(p.buffer, payload...)
	if _, err := header.MarshalTo(p.buffer); err != nil {
		return nil, err
	}
	p.header = rtp.Header{CSRC: p.header.CSRC[:0], Extensions: p.header.Extensions[:0]}
	_, err := p.header.Unmarshal(p.buffer)
	p.header.PaddingSize, p.payload = header.PaddingSize, p.buffer[headerSize:]
	return p, err
}

// Write gives the packet to its stream's writer, and must be the last use of it. It needs no lock.
func (p *Packet) Write() error {
	if !p.kept {
		defer p.release()
	}
	_, err := p.stream.writer.Write(&p.header, p.payload, p.attributes)
	return err
}

func (p *Packet) release() {
	p.stream, p.attributes, p.kept = nil, nil, false
	packets.Put(p)
}

// isParity reports whether it is the application's FlexFEC.
func (p *Packet) isParity() bool { return p.stream.fec != nil && p.header.SSRC == p.stream.fec.ssrc }

// original returns the number of the stream's packet that this is, or repeats (RFC 4588). Padding has none.
func (p *Packet) original() (sequence uint16, carries bool) {
	switch {
	case p.header.SSRC == p.stream.SSRC:
		return p.header.SequenceNumber, true
	case p.header.SSRC == p.stream.repairSSRC && len(p.payload) >= 2:
		return binary.BigEndian.Uint16(p.payload), true
	default:
		return 0, false
	}
}

func (p *Packet) wireSize() int {
	return p.header.MarshalSize() + len(p.payload) + int(p.header.PaddingSize) + mtu.TransportOverhead
}
