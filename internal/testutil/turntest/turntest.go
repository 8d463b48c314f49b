// Package turntest runs a STUN and TURN server for a test.
package turntest

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"testing"

	"github.com/pion/logging"
	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/turn/v5"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/transport/certificate"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// The one account. Its password needs quoting in a Link header.
const (
	User     = "ada"
	Password = `s3;c,"r\et`
)

// RelayIP is where the relays of a server on loopback are, so that a test can tell them from other candidates.
var RelayIP = net.IPv4(127, 0, 0, 2)

// Server is a running server, by each way to reach it.
type Server struct {
	STUN, UDP, TCP, TLS iceserver.Server
	Certificate         *x509.Certificate
}

// OnLoopback starts a server for UDP, TCP and TLS.
func OnLoopback(t testing.TB) Server {
	t.Helper()
	system, err := stdnet.NewNet()
	want.NoError(t, err)
	pair, err := certificate.SelfSigned(net.IPv4(127, 0, 0, 1))
	want.NoError(t, err)
	plain, err := net.Listen("tcp", "127.0.0.1:0")
	want.NoError(t, err)
	secure, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{pair}})
	want.NoError(t, err)
	s := start(t, system, "127.0.0.1", RelayIP, plain, secure)
	s.TCP = parse(t, "turn:"+plain.Addr().String()+"?transport=tcp")
	s.TLS, s.Certificate = parse(t, "turns:"+secure.Addr().String()), pair.Leaf
	return s
}

// On starts a server for UDP on a host of a virtual network.
func On(t testing.TB, host transport.Net, ip string) Server {
	t.Helper()
	return start(t, host, ip, net.ParseIP(ip))
}

func start(t testing.TB, host transport.Net, ip string, relayIP net.IP, listeners ...net.Listener) Server {
	socket, err := host.ListenPacket("udp4", ip+":0")
	want.NoError(t, err)
	relays := &turn.RelayAddressGeneratorStatic{RelayAddress: relayIP, Address: relayIP.String(), Net: host}
	ownNetwork := func(_ net.Addr, peer net.IP) bool { return peer.IsLoopback() || !relayIP.IsLoopback() }
	config := turn.ServerConfig{
		Realm: "test", LoggerFactory: &logging.DefaultLoggerFactory{},
		AuthHandler: func(request *turn.RequestAttributes) (string, []byte, bool) {
			return User, turn.GenerateAuthKey(User, request.Realm, Password), request.Username == User
		},
		PacketConnConfigs: []turn.PacketConnConfig{
			{PacketConn: socket, RelayAddressGenerator: relays, PermissionHandler: ownNetwork},
		},
	}
	for _, listener := range listeners {
		config.ListenerConfigs = append(config.ListenerConfigs, turn.ListenerConfig{
			Listener: listener, RelayAddressGenerator: relays, PermissionHandler: ownNetwork,
		})
	}
	server, err := turn.NewServer(config)
	want.NoError(t, err)
	t.Cleanup(func() { want.NoError(t, server.Close()) })
	address := socket.LocalAddr().String()
	return Server{STUN: parse(t, "stun:"+address), UDP: parse(t, "turn:"+address)}
}

func parse(t testing.TB, url string) iceserver.Server {
	server, err := iceserver.Parse(url)
	want.NoError(t, err)
	if server.IsTURN() {
		server.Username, server.Credential = User, Password
	}
	return server
}
