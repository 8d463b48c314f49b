package main

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/turntest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/transport/certificate"
)

const briefly = " --video filler --duration 1500ms --expect frames_decoded>0 "

func writePEM(t *testing.T, path, kind string, der []byte) {
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestNetworkFlagsAreChecked(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("VTPEER_TURN_PASSWORD", "")
	_ = os.WriteFile("empty.pem", nil, 0o600)
	busy, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()

	serve := "serve --listen 127.0.0.1:0 --duration 1ms" + local
	wantExit(t, 1, fmt.Sprint(serve, "--udp-port ", busy.LocalAddr().(*net.UDPAddr).Port), "--udp-port", "already in use")
	wantExit(t, 1, serve+"--tls-cert missing.pem", "--tls-cert", "missing.pem")
	wantExit(t, 1, serve+"--trust empty.pem", "holds no PEM certificate")
	for flags, text := range map[string]string{
		"--stun a:b":                          `--stun: "a:b" is not a server`,
		"--stun turn:host":                    "not a STUN server",
		"--turn host":                         "--turn-user",
		"--turn me:secret@host":               `--turn: "host" is not a server such as turn.example.org:3478: credentials`,
		"--turn turns:host --link delay=10ms": "--link carries only UDP",
		"--public-ip 0.0.0.0":                 "no caller could reach",
		"--udp-port 70000":                    "--udp-port",
		"--tls-key key.pem":                   "needs --tls-cert",
		"--trust sha256:abc":                  "64 hexadecimal digits",
	} {
		wantExit(t, 2, serve+flags, text)
	}
}

func TestASelfSignedServerIsCalledOnlyByItsFingerprint(t *testing.T) {
	t.Parallel()
	server := start(t, "serve --listen 127.0.0.1:0 --https --video filler"+local)
	advice := server.waitFor(t, `call https://\S+ --trust sha256:\w{64}`)
	call, _, _ := strings.Cut(advice, "--trust")
	wantExit(t, 1, call+local+briefly, "unknown authority", "--trust")
	wantExit(t, 1, call+local+briefly+"--trust sha256:"+strings.Repeat("0", 64), "not the one to trust")
	wantExit(t, 0, advice+local+briefly, "connected")
}

func TestHTTPSWithAGivenCertificateAndTURNOverTLS(t *testing.T) {
	t.Chdir(t.TempDir())
	pair, err := certificate.SelfSigned(net.IPv4(127, 0, 0, 1))
	if err != nil {
		t.Fatal(err)
	}
	key, _ := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	writePEM(t, "cert.pem", "CERTIFICATE", pair.Leaf.Raw)
	writePEM(t, "key.pem", "PRIVATE KEY", key)
	relay := turntest.OnLoopback(t)
	writePEM(t, "turn.pem", "CERTIFICATE", relay.Certificate.Raw)
	t.Setenv("VTPEER_TURN_PASSWORD", turntest.Password)

	server := start(t, "serve --listen 127.0.0.1:0 --tls-cert cert.pem --tls-key key.pem --video filler"+local+
		"--trust turn.pem --turn-user "+turntest.User+" --turn "+relay.TLS.URL)
	wantExit(t, 0, "call "+server.waitFor(t, `https://\S+/whip`)+local+briefly+"--trust cert.pem", "connected")
	server.stop(t, os.Interrupt)
	want.Lacks(t, server.out.String(), "TURN", "s3;c")
}

func TestACallerWaitsForAServerOnIPv6WithOnePort(t *testing.T) {
	t.Parallel()
	free, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6:", err)
	}
	address := free.Addr().(*net.TCPAddr)
	free.Close()

	caller := start(t, fmt.Sprintf("call http://%s/whip --ice-ip ::1 --wait 1m", address)+briefly)
	caller.waitFor(t, "waiting for the server")
	start(t, fmt.Sprintf("serve --listen %s --ice-ip ::1 --udp-port %d --link delay=5ms --video filler",
		address, address.Port))
	if err := caller.Wait(); err != nil {
		t.Errorf("%v:\n%s", err, &caller.out)
	}
}
