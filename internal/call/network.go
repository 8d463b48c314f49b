package call

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/pion/ice/v4"
	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/transport/burst"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
	"github.com/vtpeer/vtpeer/internal/transport/udpport"
)

// network is a call's sockets, the emulated link in front of them, and the ICE servers that it may ask.
type network struct {
	*scope
	// Each of these may be nil.
	link    *netem.Network
	ownPort *udpport.Port
	// cork holds back a member's packets, so that those of a frame leave together.
	cork burst.Cork

	mu      sync.Mutex
	servers []iceserver.Server
}

// open decides which sockets the call has, and puts the link in front of them.
func (n *network) open(settings *webrtc.SettingEngine) (err error) {
	sockets, only := n.config.Net, n.config.ICEIP
	if sockets == nil {
		sockets = systemNet{&stdnet.Net{}, n.life}
	}
	if only.IsValid() {
		settings.SetIPFilter(func(ip net.IP) bool {
			address, _ := netip.AddrFromSlice(ip)
			return address.Unmap() == only.Unmap().WithZone("")
		})
	}
	var mux ice.UDPMux
	if n.config.Port != nil {
		mux = n.config.Port
	} else if only == netip.IPv6Loopback() {
		// Pion passes over ::1, unless a mux listens there.
		n.ownPort, err = udpport.Listen(sockets, only, 0)
		if err != nil {
			return err
		}
		mux = n.ownPort
	}
	if n.config.Member != nil {
		sockets = corkedNet{sockets, &n.cork}
		if mux != nil {
			mux = corkedMux{mux, &n.cork}
		}
	}
	if n.config.Link != nil {
		n.link = netem.NewNetwork(sockets, *n.config.Link, n.config.Seed)
		n.link.Hold() // its times count from connecting
		sockets = linkedNet{n.link}
		if mux != nil {
			mux = linkedMux{mux, n.link}
		}
	}
	settings.SetNet(sockets)
	settings.SetICEUDPMux(mux)
	settings.SetICEProxyDialer(relayDialer{n})
	return nil
}

// useServers keeps those that can be used, and returns them.
func (n *network) useServers(servers []iceserver.Server) (usable []iceserver.Server) {
	for _, server := range servers {
		// The emulated link carries only UDP, and the call must not get round it.
		if !slices.Contains(usable, server) && (n.link == nil || !server.OverTCP()) {
			usable = append(usable, server)
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.servers = usable
	return usable
}

func (n *network) hasServer(matches func(iceserver.Server) bool) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.ContainsFunc(n.servers, matches)
}

func (n *network) startLink() {
	if n.link != nil {
		n.link.Restart()
	}
}

func (n *network) closeLink() {
	if n.link != nil {
		n.link.Close()
	}
}

func (n *network) closePort() {
	if n.ownPort != nil {
		_ = n.ownPort.Close() // nothing is left to lose
	}
}

// systemNet is the system's network, as one call uses it.
type systemNet struct {
	transport.Net
	life context.Context
}

// ResolveUDPAddr ends with the call, so that a silent name server does not hold up the report.
func (n systemNet) ResolveUDPAddr(network, address string) (*net.UDPAddr, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	if _, err := netip.ParseAddr(host); err != nil {
		found, err := net.DefaultResolver.LookupNetIP(n.life, strings.Replace(network, "udp", "ip", 1), host)
		if err != nil {
			return nil, err
		}
		host = found[0].Unmap().String()
	}
	return n.Net.ResolveUDPAddr(network, net.JoinHostPort(host, port))
}

// Interfaces lists them afresh, where Pion lists them once, so that an ICE restart finds a new network.
func (systemNet) Interfaces() ([]*transport.Interface, error) {
	now, err := stdnet.NewNet()
	if err != nil {
		return nil, err
	}
	return now.Interfaces()
}

// corkedNet puts the system's sockets behind a cork.
type corkedNet struct {
	transport.Net
	cork *burst.Cork
}

func (n corkedNet) ListenUDP(network string, local *net.UDPAddr) (transport.UDPConn, error) {
	conn, err := n.Net.ListenUDP(network, local)
	if socket, ok := conn.(*net.UDPConn); ok && err == nil {
		return burst.Conn{UDPConn: socket, Cork: n.cork}, nil
	}
	return conn, err
}

// corkedMux does the same for a call's share of a port.
type corkedMux struct {
	ice.UDPMux
	cork *burst.Cork
}

func (m corkedMux) GetConn(ufrag string, address net.Addr) (net.PacketConn, error) {
	share, err := m.UDPMux.GetConn(ufrag, address)
	if socket := udpport.Socket(share); socket != nil {
		return burst.Share{PacketConn: share, Socket: socket, Cork: m.cork}, nil
	}
	return share, err
}

// linkedNet also puts TURN's sockets, which come from ListenPacket, behind the link.
type linkedNet struct{ transport.Net }

func (n linkedNet) ListenPacket(network, address string) (net.PacketConn, error) {
	local, err := n.ResolveUDPAddr(network, address)
	if err != nil {
		return nil, err
	}
	return n.ListenUDP(network, local)
}

// linkedMux puts a call's share of a port behind its link.
type linkedMux struct {
	ice.UDPMux
	link *netem.Network
}

func (m linkedMux) GetConn(ufrag string, address net.Addr) (net.PacketConn, error) {
	share, err := m.UDPMux.GetConn(ufrag, address)
	if err != nil {
		return nil, err
	}
	linked := &netem.Network{Net: oneSocket{share: share}, Send: m.link.Send, Receive: m.link.Receive}
	return linked.ListenUDP("udp", nil)
}

// oneSocket is a network whose one socket is open already.
type oneSocket struct {
	transport.Net
	share net.PacketConn
}

func (n oneSocket) ListenUDP(string, *net.UDPAddr) (transport.UDPConn, error) {
	return packetsOnly{PacketConn: n.share}, nil
}

// packetsOnly has the methods of a net.PacketConn, which are all that the link and ICE use.
type packetsOnly struct {
	net.PacketConn
	unused
}

type unused struct{ transport.UDPConn }
