package call

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

const (
	relayDialTimeout = 5 * time.Second
	// relayFlushTimeout is for the last messages, which hang up and free the relay.
	relayFlushTimeout = 200 * time.Millisecond
	relayQueuePackets = 256
)

// relayDialer reaches TURN servers over TCP and TLS.
// Pion's own dialling has no timeout, and trusts only the system's roots.
type relayDialer struct{ *network }

func (d relayDialer) Dial(network, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(d.life, relayDialTimeout)
	defer cancel()
	socket, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	if !d.hasServer(func(s iceserver.Server) bool { return s.OverTLS() && s.Address() == address }) {
		return newRelayConn(socket, socket), nil
	}

	host, _, _ := net.SplitHostPort(address) // it has just been dialled
	stream := tls.Client(socket, &tls.Config{ServerName: host, RootCAs: d.config.RootCAs})
	if err := stream.HandshakeContext(ctx); err != nil {
		if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
			d.log.Warn("a TURN server is not trusted; name its certificate's file with --trust",
				"server", address, "reason", err)
		}
		return nil, errors.Join(err, socket.Close())
	}
	return newRelayConn(stream, socket), nil
}

// relayConn drops whole messages when TCP stalls, as UDP would. A write that
// blocked would hold up the pacer, an ICE restart and the end of the call.
type relayConn struct {
	net.Conn
	socket net.Conn
	outbox chan []byte
	life   context.Context
	end    context.CancelFunc
	done   chan struct{}
}

func newRelayConn(stream, socket net.Conn) *relayConn {
	c := &relayConn{Conn: stream, socket: socket}
	c.outbox, c.done = make(chan []byte, relayQueuePackets), make(chan struct{})
	c.life, c.end = context.WithCancel(context.Background())
	go c.send()
	return c
}

func (c *relayConn) send() {
	defer close(c.done)
	defer c.end()
	for c.life.Err() == nil || len(c.outbox) > 0 {
		select {
		case message := <-c.outbox:
			if _, err := c.Conn.Write(message); err != nil {
				return
			}
		case <-c.life.Done():
		}
	}
}

func (c *relayConn) Write(message []byte) (int, error) {
	if c.life.Err() != nil {
		return 0, net.ErrClosed
	}
	select {
	case c.outbox <- bytes.Clone(message):
	default:
	}
	return len(message), nil
}

func (c *relayConn) Close() error {
	c.end()
	select {
	case <-c.done:
	case <-time.After(relayFlushTimeout):
	}
	err := c.socket.Close()
	<-c.done
	return err
}
