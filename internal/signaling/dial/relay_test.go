package dial_test

import (
	"crypto/x509"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/turntest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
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
	for warning, server := range map[string]iceserver.Server{
		"check its address, user and password": relay.UDP, "not trusted": relay.TLS,
	} {
		var log logtest.Book
		config := calltest.Config()
		config.Video, config.ICEServers, config.Log = []string{call.Filler}, []iceserver.Server{server}, log.Logger()
		c, _, err := call.Offer(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		calltest.Eventually(t, "gathering ends", func() bool { return c.LocalICE().Complete })
		calltest.Eventually(t, "it logs "+warning, func() bool { return strings.Contains(log.String(), warning) })
		want.Lacks(t, c.LocalICE().String(), "typ relay")
		c.Close()
		want.Lacks(t, log.String(), server.Credential)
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
	for patches, restarts := range map[bool]int{true: 1, false: 0} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t)
			relay := s.withRelay()
			s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				w.Header().Add("Link", relay.UDP.Link())
				if patches {
					server.ServeHTTP(w, r)
				} else {
					withoutPatch(w, r, server)
				}
			}
			s.dial()
			want.Equal(t, "restarts with a relay", s.count("PATCH *", "typ relay"), restarts)
			want.Equal(t, "offers with a relay", s.count("POST", "typ relay"), 1-restarts)
			want.Equal(t, "DELETE requests", s.count("DELETE", ""), 1-restarts)
		})
	}
}

func TestALateRelayIsTrickledAndStaysBehindTheLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.ICEServers, s.near.Link = []iceserver.Server{s.withRelay().UDP}, calltest.Link(t, "delay=300ms")
		caller, _ := s.dial()
		time.Sleep(3 * time.Second)
		want.Equal(t, "offers with a relay", s.count("POST", "typ relay"), 0)
		want.Equal(t, "trickled relays", s.count(`PATCH "`, "typ relay"), 1)
		if rtt := caller.Report().Control.RoundTripTimeMsec; rtt < 590 {
			t.Errorf("a round trip of %v ms has not crossed the link", rtt)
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
		s.dial()
		want.Between(t, "the time until media came", time.Since(began), 0, 6*time.Second)
	})
}
