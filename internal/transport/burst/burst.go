// Package burst sends the packets of a frame in one system call, by Linux's UDP segmentation offload.
// They then cross the kernel's network stack once, which is most of what a packet costs a relay.
package burst

import (
	"net"
	"net/netip"
	"sync"
)

const (
	// maxSegments is the kernel's UDP_MAX_SEGMENTS in its oldest form, and maxBytes is under the largest datagram.
	maxSegments = 64
	maxBytes    = 60_000
)

// Cork holds back what one connection writes, on any of its sockets. It is safe for
// concurrent use. The zero value holds nothing.
type Cork struct {
	mu    sync.Mutex
	holds int
	// pending is nil while there is none. refused is set once the system has turned a burst down.
	pending *burst
	refused bool
}

// burst is packets of one size for one address. The last may be shorter.
type burst struct {
	socket  *net.UDPConn
	to      netip.AddrPort
	size    int
	data    []byte
	message message
}

// bursts are shared, so that a connection has no memory of its own to bring into the cache.
var bursts = sync.Pool{New: func() any { return new(burst) }}

// Hold keeps RTP back until Release, which must follow at once.
func (c *Cork) Hold() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holds++
}

// Release sends what has been held.
func (c *Cork) Release() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holds--
	c.flush()
}

// take reports whether it will send a packet. Anything but RTP and RTCP goes its usual way.
func (c *Cork) take(socket *net.UDPConn, data []byte, to netip.AddrPort) bool {
	const rtpVersion = 2
	c.mu.Lock()
	defer c.mu.Unlock()
	if !supported || c.holds == 0 || c.refused || len(data) == 0 || data[0]>>6 != rtpVersion {
		return false
	}
	if b := c.pending; b != nil && (b.socket != socket || b.to != to || !b.hasRoom(len(data))) {
		c.flush()
	}
	if c.pending == nil {
		b := bursts.Get().(*burst)
		b.socket, b.to, b.size, b.data = socket, to, len(data), b.data[:0]
		c.pending = b
	}
	c.pending.data = append(c.pending.data, data...)
	return true
}

func (b *burst) hasRoom(size int) bool {
	return size <= b.size && len(b.data)%b.size == 0 && len(b.data)+size <= min(maxBytes, maxSegments*b.size)
}

// flush takes a packet that cannot be sent for lost, as ICE does.
func (c *Cork) flush() {
	b := c.pending
	if b == nil {
		return
	}
	if len(b.data) == b.size || b.write() != nil {
		var err error
		for rest := b.data; len(rest) > 0; rest = rest[min(b.size, len(rest)):] {
			_, err = b.socket.WriteToUDPAddrPort(rest[:min(b.size, len(rest))], b.to)
		}
		// An old kernel, or a device that computes no checksums, takes only single packets.
		c.refused = c.refused || len(b.data) > b.size && err == nil
	}
	b.socket, c.pending = nil, nil
	bursts.Put(b)
}

// Conn is a socket whose writes a Cork can hold.
type Conn struct {
	*net.UDPConn
	Cork *Cork
}

// WriteTo implements net.PacketConn.
func (c Conn) WriteTo(data []byte, to net.Addr) (int, error) {
	return Share{c.UDPConn, c.UDPConn, c.Cork}.WriteTo(data, to)
}

// WriteToAddrPort and ReadFromAddrPort are how ICE avoids an allocation for each packet.
func (c Conn) WriteToAddrPort(data []byte, to netip.AddrPort) (int, error) {
	if c.Cork.take(c.UDPConn, data, to) {
		return len(data), nil
	}
	return c.WriteToUDPAddrPort(data, to)
}

// ReadFromAddrPort goes with WriteToAddrPort.
func (c Conn) ReadFromAddrPort(buffer []byte) (int, netip.AddrPort, error) {
	return c.ReadFromUDPAddrPort(buffer)
}

// Share is one connection's part of a socket that others use too.
type Share struct {
	net.PacketConn
	Socket *net.UDPConn
	Cork   *Cork
}

// WriteTo implements net.PacketConn.
func (s Share) WriteTo(data []byte, to net.Addr) (int, error) {
	if udp, ok := to.(*net.UDPAddr); ok {
		address := netip.AddrPortFrom(udp.AddrPort().Addr().Unmap(), udp.AddrPort().Port())
		if s.Cork.take(s.Socket, data, address) {
			return len(data), nil
		}
	}
	return s.PacketConn.WriteTo(data, to)
}
