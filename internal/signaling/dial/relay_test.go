package dial_test

import (
	"crypto/x509"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/turntest"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

func TestACallThroughTURNWithTheDirectPathShut(t *testing.T) {
	relay := turntest.OnLoopback(t)
	for name, server := range map[string]iceserver.Server{"UDP": relay.UDP, "TCP": relay.TCP, "TLS": relay.TLS} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &scene{T: t, near: calltest.Config()}
			s.near.Video = []string{call.Filler}
			s.far = s.near
			s.far.AcceptsPeer = turntest.RelayIP.Equal
			s.near.ICEServers, s.near.RootCAs = []iceserver.Server{server}, x509.NewCertPool()
			s.near.RootCAs.AddCert(relay.Certificate)
			s.dial()
		})
	}
}

func TestATURNServerThatCannotBeUsedIsNamed(t *testing.T) {
	relay := turntest.OnLoopback(t)
	relay.UDP.Credential = "wrong"
	for want, server := range map[string]iceserver.Server{"check its address, user and password": relay.UDP, "not trusted": relay.TLS} {
		var log strings.Builder
		config := calltest.Config()
		config.Video, config.ICEServers, config.Log = []string{call.Filler}, []iceserver.Server{server}, slog.New(slog.NewTextHandler(&log, nil))
		c, _, err := call.Offer(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		calltest.Eventually(t, "gathering ends", func() bool { return c.LocalICE().Complete })
		time.Sleep(100 * time.Millisecond)
		candidates := strings.Join(c.LocalICE().Candidates, "\n")
		if c.Close(); !strings.Contains(log.String(), want) || strings.Contains(candidates, "relay") || strings.Contains(log.String(), server.Credential) {
			t.Errorf("with %s the log is %s", candidates, &log)
		}
	}
}

// withRelay starts a TURN server, and shuts the direct path.
func (s *scene) withRelay() turntest.Server {
	s.network.Drop(func(from, to netip.AddrPort) bool {
		return from.Addr().String() != relayIP && to.Addr().String() != relayIP
	})
	return turntest.On(s, s.network.Host(relayIP), relayIP)
}

func TestTheEndpointsICEServersAreUsedWhenThereIsNoDirectPath(t *testing.T) {
	for _, patches := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t)
			relay := s.withRelay()
			s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				if w.Header().Add("Link", relay.UDP.Link()); patches {
					server.ServeHTTP(w, r)
				} else {
					withoutPatch(w, r, server)
				}
			}
			s.dial()
			if restarted, redialed := s.count("PATCH *", "typ relay"), s.count("POST", "typ relay"); (restarted == 1) != patches || (redialed == 1) == patches || s.count("DELETE", "") != redialed {
				t.Errorf("%d restarts and %d offers had a relay", restarted, redialed)
			}
		})
	}
}

func TestALateRelayIsTrickledAndStaysBehindTheLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.ICEServers, s.near.Link = []iceserver.Server{s.withRelay().UDP}, calltest.Link(t, "delay=300ms")
		caller, _ := s.dial()
		time.Sleep(3 * time.Second)
		if rtt := caller.Report().Control.RoundTripTimeMsec; s.count("POST", "typ relay") != 0 || s.count(`PATCH "`, "typ relay") != 1 || rtt < 590 {
			t.Errorf("the round trip is %v ms, after %q", rtt, s.requests)
		}
	})
}

func TestASilentSTUNServerHoldsUpNeitherEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.ICEServers = []iceserver.Server{turntest.On(t, s.network.Host(relayIP), relayIP).STUN}
		s.far.ICEServers = s.near.ICEServers
		s.network.Drop(func(_, to netip.AddrPort) bool { return to.Addr().String() == relayIP })
		began := time.Now()
		if s.dial(); time.Since(began) > 6*time.Second {
			t.Errorf("it took %v", time.Since(began))
		}
	})
}
