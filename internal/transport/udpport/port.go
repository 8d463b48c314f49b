// Package udpport lets many calls share one UDP port. It is Pion's mux, with
// what keeps one call's peer from harming another call.
package udpport

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/pion/ice/v4"
	"github.com/pion/logging"
	"github.com/pion/transport/v5"
)

// readBuffer is the socket's room for all calls' bursts. The system may grant less.
const readBuffer = 4 << 20

// Port is an ice.UDPMux.
type Port struct {
	ice.UDPMux
	claims claims
	// sockets are the system's, by their addresses.
	sockets map[netip.AddrPort]*net.UDPConn
}

// Listen opens a port on one address or, if that is not valid, on each that the network has.
func Listen(network transport.Net, only netip.Addr, port uint16) (*Port, error) {
	addresses, err := localAddresses(network)
	if err != nil {
		return nil, err
	}
	if only.IsValid() {
		addresses = []netip.Addr{only}
	}
	silent := logging.NewDefaultLeveledLoggerForScope("ice", logging.LogLevelDisabled, nil)
	var muxes []ice.UDPMux
	sockets := map[netip.AddrPort]*net.UDPConn{}
	for _, address := range addresses {
		socket, err := network.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, port)))
		if err != nil {
			err = fmt.Errorf("cannot take media on UDP port %d: %w", port, err)
			return nil, errors.Join(err, ice.NewMultiUDPMuxDefault(muxes...).Close())
		}
		_ = socket.SetReadBuffer(readBuffer) // the default serves, if less well
		sockets[addrPort(socket.LocalAddr())], _ = socket.(*net.UDPConn)
		muxes = append(muxes, ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: socket, Logger: silent}))
	}
	mux := ice.NewMultiUDPMuxDefault(muxes...)
	return &Port{UDPMux: mux, claims: claims{held: map[route]claim{}}, sockets: sockets}, nil
}

func localAddresses(network transport.Net) (usable []netip.Addr, err error) {
	interfaces, err := network.Interfaces()
	for _, each := range interfaces {
		addresses, _ := each.Addrs() // it fails only for having none
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			if ip := prefix.Addr(); err == nil && each.Flags&net.FlagUp != 0 && (ip.Is4() || !ip.IsLinkLocalUnicast()) {
				usable = append(usable, ip)
			}
		}
	}
	return usable, err
}

// GetConn returns one call's share of the port.
func (p *Port) GetConn(ufrag string, address net.Addr) (net.PacketConn, error) {
	share, err := p.UDPMux.GetConn(ufrag, address)
	if err != nil {
		return nil, err
	}
	c := newConn(share, &p.claims)
	c.socket = p.sockets[addrPort(share.LocalAddr())]
	return c, nil
}

// Socket returns the system's socket behind a share of a port, or nil if it has none.
func Socket(share net.PacketConn) *net.UDPConn {
	if c, ok := share.(*conn); ok {
		return c.socket
	}
	return nil
}
