package netem

import (
	"bytes"
	"net"
	"os"
	"sync"
	"time"

	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/deadline"
)

// udpOverhead is the IPv4 and UDP headers, which take their share of a link.
const udpOverhead = 28

// Network is a Pion network whose UDP sockets all lie behind one link.
type Network struct {
	transport.Net
	Send, Receive *Live
}

// NewNetwork puts a link in front of base.
func NewNetwork(base transport.Net, spec Spec, seed uint64) *Network {
	return &Network{base, newLive(spec.Send, seed), newLive(spec.Receive, seed+1)}
}

// Hold keeps the link up, at its first rate, until Restart.
func (n *Network) Hold() {
	n.Send.hold()
	n.Receive.hold()
}

// Restart plays the link's steps or traces from their beginning.
func (n *Network) Restart() {
	n.Send.restart()
	n.Receive.restart()
}

// Close drops the packets that are on their way. Later ones pass at once, so that a goodbye gets through.
func (n *Network) Close() {
	n.Send.close()
	n.Receive.close()
}

// ListenUDP implements transport.Net.
func (n *Network) ListenUDP(network string, address *net.UDPAddr) (transport.UDPConn, error) {
	socket, err := n.Net.ListenUDP(network, address)
	if err != nil {
		return nil, err
	}
	c := &conn{
		UDPConn: socket, network: n, inbox: make(chan datagram, 1024), ended: make(chan struct{}),
		deadline: deadline.New(),
	}
	c.reader.Go(c.read)
	return c, nil
}

// conn sends ReadFrom and WriteTo, which are all that ICE uses, through the link.
type conn struct {
	transport.UDPConn
	network  *Network
	inbox    chan datagram
	ended    chan struct{}
	deadline *deadline.Deadline
	reader   sync.WaitGroup
}

type datagram struct {
	data []byte
	from net.Addr
}

func (c *conn) read() {
	defer close(c.ended)
	for buffer := make([]byte, 8192); ; {
		n, from, err := c.UDPConn.ReadFrom(buffer)
		if err != nil {
			return
		}
		d := datagram{bytes.Clone(buffer[:n]), from}
		c.network.Receive.send(n+udpOverhead, func() {
			select {
			case c.inbox <- d:
			default: // a full socket buffer drops packets too
			}
		})
	}
}

func (c *conn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case d := <-c.inbox:
		return copy(buffer, d.data), d.from, nil
	case <-c.deadline.Done():
		return 0, nil, os.ErrDeadlineExceeded
	case <-c.ended:
		return 0, nil, net.ErrClosed
	}
}

func (c *conn) WriteTo(data []byte, to net.Addr) (int, error) {
	data = bytes.Clone(data)
	c.network.Send.send(len(data)+udpOverhead, func() {
		_, _ = c.UDPConn.WriteTo(data, to) // past the link, a failure is one more lost packet
	})
	return len(data), nil
}

func (c *conn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

func (c *conn) SetReadDeadline(t time.Time) error {
	c.deadline.Set(t)
	return nil
}

func (c *conn) Close() error {
	defer c.reader.Wait()
	return c.UDPConn.Close()
}
