package call

import (
	"net"
	"net/netip"
	"strings"

	"github.com/pion/ice/v4"
	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/transport/udpport"
)

// addNetwork decides which sockets the call has, and puts the link in front of them.
func (c *Call) addNetwork(settings *webrtc.SettingEngine) (err error) {
	network, only := c.config.Net, c.config.ICEIP
	if network == nil {
		network = systemNet{&stdnet.Net{}, c}
	}
	if only.IsValid() {
		settings.SetIPFilter(func(ip net.IP) bool {
			address, _ := netip.AddrFromSlice(ip)
			return address.Unmap() == only.Unmap().WithZone("")
		})
	}
	var mux ice.UDPMux
	if c.config.Port != nil {
		mux = c.config.Port
	} else if only == netip.IPv6Loopback() {
		// Pion passes over ::1, unless a mux listens there.
		if c.ownPort, err = udpport.Listen(network, only, 0); err != nil {
			return err
		}
		mux = c.ownPort
	}
	if c.config.Link != nil {
		c.link = netem.NewNetwork(network, *c.config.Link, c.config.Seed)
		c.link.Hold() // its times count from connecting
		if network = (linkedNet{c.link}); mux != nil {
			mux = linkedMux{mux, c.link}
		}
	}
	settings.SetNet(network)
	settings.SetICEUDPMux(mux)
	settings.SetICEProxyDialer(relayDialer{c})
	return nil
}

// systemNet is the system's network, as one call uses it.
type systemNet struct {
	transport.Net
	call *Call
}

// ResolveUDPAddr ends with the call, so that a silent name server does not hold up the report.
func (n systemNet) ResolveUDPAddr(network, address string) (*net.UDPAddr, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	if _, err := netip.ParseAddr(host); err != nil {
		found, err := net.DefaultResolver.LookupNetIP(n.call.life, strings.Replace(network, "udp", "ip", 1), host)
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
	return (&netem.Network{Net: oneSocket{share: share}, Send: m.link.Send, Receive: m.link.Receive}).ListenUDP("udp", nil)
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
