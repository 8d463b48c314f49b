// Package vnettest joins hosts by Pion's virtual network, so that real peer
// connections can run in the virtual time of testing/synctest.
package vnettest

import (
	"cmp"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/logging"
	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/vnet"
	"github.com/pion/webrtc/v4"
)

// creating lets tests run in parallel: vnet numbers its routers and hosts from a counter with no lock.
var creating sync.Mutex

func create[Config, Node any](constructor func(Config) (Node, error), config Config) (Node, error) {
	creating.Lock()
	defer creating.Unlock()
	return constructor(config)
}

// Network is a subnet, 198.51.100.0/24, that reaches nothing else.
type Network struct {
	t      testing.TB
	router *vnet.Router
}

// New returns a network with no hosts, which stops when the test ends.
func New(t testing.TB) *Network {
	t.Helper()
	router, err := create(vnet.NewRouter, &vnet.RouterConfig{
		CIDR: "198.51.100.0/24", LoggerFactory: logging.NewDefaultLoggerFactory(),
	})
	n := &Network{t, router}
	n.must(err)
	n.must(router.Start())
	t.Cleanup(func() { n.must(router.Stop()) })
	return n
}

func (n *Network) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

// Host adds a host.
func (n *Network) Host(ip string) transport.Net {
	host, err := create(vnet.NewNet, &vnet.NetConfig{StaticIPs: []string{ip}})
	n.must(err)
	n.must(n.router.AddNet(host))
	return host
}

// HostBehindNAT adds a host at 10.0.0.1, to which a public address forwards.
func (n *Network) HostBehindNAT(public string) transport.Net {
	router, err := create(vnet.NewRouter, &vnet.RouterConfig{
		CIDR: "10.0.0.0/24", StaticIPs: []string{public + "/10.0.0.1"},
		NATType: &vnet.NATType{Mode: vnet.NATModeNAT1To1}, LoggerFactory: logging.NewDefaultLoggerFactory(),
	})
	n.must(err)
	n.must(n.router.AddRouter(router))
	n.must(router.Start())
	return (&Network{n.t, router}).Host("10.0.0.1")
}

// Drop loses every packet for which lost is true.
func (n *Network) Drop(lost func(from, to netip.AddrPort) bool) {
	n.router.AddChunkFilter(func(packet vnet.Chunk) bool {
		from, to := packet.SourceAddr().String(), packet.DestinationAddr().String()
		return !lost(netip.MustParseAddrPort(from), netip.MustParseAddrPort(to))
	})
}

// Hosts returns two hosts that reach each other and nothing else.
func Hosts(t testing.TB) (a, b transport.Net) {
	t.Helper()
	n := New(t)
	return n.Host("198.51.100.1"), n.Host("198.51.100.2")
}

// Connect negotiates between two peer connections, and waits until media can flow.
func Connect(t testing.TB, offerer, answerer *webrtc.PeerConnection) {
	t.Helper()
	pass := func(from, to *webrtc.PeerConnection, description webrtc.SessionDescription, err error) {
		gathered := webrtc.GatheringCompletePromise(from)
		err = cmp.Or(err, from.SetLocalDescription(description))
		if err == nil {
			<-gathered
			err = to.SetRemoteDescription(*from.LocalDescription())
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	offer, err := offerer.CreateOffer(nil)
	pass(offerer, answerer, offer, err)
	answer, err := answerer.CreateAnswer(nil)
	pass(answerer, offerer, answer, err)
	for _, pc := range []*webrtc.PeerConnection{offerer, answerer} {
		for pc.ConnectionState() != webrtc.PeerConnectionStateConnected {
			time.Sleep(10 * time.Millisecond)
			if pc.ConnectionState() == webrtc.PeerConnectionStateFailed {
				t.Fatal("the connection failed")
			}
		}
	}
}

// NewPeerConnection returns a connection on one of the hosts, which the test closes when it ends.
func NewPeerConnection(t testing.TB, host transport.Net, options ...func(*webrtc.API)) *webrtc.PeerConnection {
	t.Helper()
	var settings webrtc.SettingEngine
	settings.SetNet(host)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	api := webrtc.NewAPI(append(options, webrtc.WithSettingEngine(settings))...)
	pc, err := api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := pc.GracefulClose(); err != nil {
			t.Error(err)
		}
	})
	return pc
}
