package udpport

import (
	"bytes"
	"maps"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pion/stun/v4"
)

const (
	// inboxPackets bounds what waits for a call. The mux's own queue has no bound.
	inboxPackets = 1024
	maxPacket    = 8192
	// claimTime is how long an address stays a call's own after its last media.
	claimTime = 2 * time.Second
)

// conn is one call's share of one socket.
type conn struct {
	net.PacketConn
	socket *net.UDPConn
	claims *claims
	inbox  chan datagram
	reader sync.WaitGroup
}

type datagram struct {
	data []byte
	from net.Addr
}

func newConn(share net.PacketConn, claims *claims) *conn {
	c := &conn{PacketConn: share, claims: claims, inbox: make(chan datagram, inboxPackets)}
	c.reader.Go(c.drain)
	return c
}

func (c *conn) drain() {
	defer close(c.inbox)
	defer c.claims.release(c)
	for buffer := make([]byte, maxPacket); ; {
		n, from, err := c.PacketConn.ReadFrom(buffer)
		if err != nil {
			return
		}
		if !stun.IsMessage(buffer[:n]) {
			c.claims.renew(c, from)
		}
		select {
		case c.inbox <- datagram{bytes.Clone(buffer[:n]), from}:
		default: // a full socket buffer drops packets too
		}
	}
}

func (c *conn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	d, open := <-c.inbox
	if !open {
		return 0, nil, net.ErrClosed
	}
	return copy(buffer, d.data), d.from, nil
}

// WriteTo drops a check of another call's peer. The mux gives an address to the last
// call that wrote to it, so an offer that named it would take that call's packets.
func (c *conn) WriteTo(data []byte, to net.Addr) (int, error) {
	if stun.IsMessage(data) && c.claims.heldAgainst(c, to) {
		return len(data), nil
	}
	return c.PacketConn.WriteTo(data, to)
}

func (c *conn) Close() error {
	defer c.reader.Wait()
	return c.PacketConn.Close()
}

// claims knows which call has media from which address.
type claims struct {
	mu   sync.Mutex
	held map[route]claim
}

type route struct{ local, remote netip.AddrPort }

type claim struct {
	holder *conn
	at     time.Time
}

func (c *conn) routeTo(remote net.Addr) route {
	return route{addrPort(c.LocalAddr()), addrPort(remote)}
}

func addrPort(address net.Addr) netip.AddrPort {
	udp, _ := address.(*net.UDPAddr)
	at := udp.AddrPort()
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
}

func (s *claims) renew(c *conn, from net.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held[c.routeTo(from)] = claim{c, time.Now()}
}

func (s *claims) heldAgainst(c *conn, to net.Addr) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	held, ok := s.held[c.routeTo(to)]
	return ok && held.holder != c && time.Since(held.at) < claimTime
}

func (s *claims) release(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.held, func(_ route, held claim) bool { return held.holder == c })
}
