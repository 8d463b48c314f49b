package server_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/turntest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// newVirtualSite is a site with no sockets, for virtual time. change may edit its config.
func newVirtualSite(t *testing.T, change func(*server.Config, *vnettest.Network)) *site {
	network := vnettest.New(t)
	near, far := calltest.On(network.Host("198.51.100.1")), calltest.On(network.Host("198.51.100.2"))
	s := &site{T: t, url: "http://localhost", caller: near, calls: make(chan *call.Call, 1)}
	config := server.Config{Call: far, Loopback: true, OnCall: func(c *call.Call) {
		select {
		case s.calls <- c:
		default:
		}
	}}
	if change != nil {
		change(&config, network)
	}
	s.handler, s.token = server.New(config), config.Token
	s.client = &http.Client{Transport: calltest.Transport{Handler: s.handler}}
	t.Cleanup(s.handler.Close)
	return s
}

func (s *site) patch(status int, text, location, match, body string) (http.Header, string) {
	s.Helper()
	return s.want(status, text, "PATCH", location, body, "Content-Type", sdpfrag.ContentType, "If-Match", match)
}

func withoutCandidates(text string) string {
	ice, _ := sdpfrag.Parse(text)
	text, _ = description.Restart(text, ice.Credentials)
	return text
}

func TestATrickledCandidateIsChecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newVirtualSite(t, nil)
		caller, offer := s.offer()
		headers, answer := s.want(201, "a=ice-options:trickle", "POST", "/whip", withoutCandidates(offer))
		if err := caller.Accept(withoutCandidates(answer)); err != nil {
			t.Fatal(err)
		}
		time.Sleep(3 * time.Second)
		if caller.HasPath() {
			t.Fatal("it connected with no candidates")
		}
		late := caller.LocalICE()
		late.Candidates = append(late.Candidates,
			"candidate:1 1 tcp 1 198.51.100.1 9 typ host tcptype active",
			"candidate:2 1 udp 1 hidden.local 9 typ host",
			"candidate:3 1 quic 1 nowhere 9 typ new")
		headers, body := s.patch(204, "", headers.Get("Location"), headers.Get("ETag"), late.String())
		s.wantHeader(headers, "ETag", "")
		if body != "" {
			t.Errorf("the response has the body %q", body)
		}
		s.waitForFrames(caller)
	})
}

func TestPatchStatuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newVirtualSite(t, nil)
		caller, offer := s.offer()
		headers, answer := s.want(201, "", "POST", "/whep", offer)
		if err := caller.Accept(answer); err != nil {
			t.Fatal(err)
		}
		location, tag, same := headers.Get("Location"), headers.Get("ETag"), caller.LocalICE().String()

		s.want(415, sdpfrag.ContentType, "PATCH", location, same, "If-Match", tag)
		s.patch(428, "If-Match", location, "", same)
		s.patch(412, "If-Match", location, `"other"`, same)
		s.patch(412, "If-Match", location, "W/"+tag, same)
		s.patch(400, "not a line of SDP", location, tag, "hello")
		s.patch(400, "both a=ice-ufrag and a=ice-pwd", location, "*", "a=ice-ufrag:next")
		s.patch(413, "256 kB", location, tag, strings.Repeat("a=x\r\n", 100_000))
		s.patch(404, "no such call", "/whep/other", tag, same)
		s.patch(204, "", location, `"other", `+tag, same)
		s.patch(204, "", location, "*", same)
		for batch, status := range []int{204, 400} {
			var candidates strings.Builder
			for port := range 200 {
				fmt.Fprintf(&candidates, "a=candidate:1 1 udp 1 198.51.100.1 %d typ host\r\n", 1+200*batch+port)
			}
			s.patch(status, "", location, tag, candidates.String())
		}
		s.waitForFrames(caller)

		for _, star := range []string{"*", `"*"`} {
			if err := caller.RestartICE(t.Context(), func(local sdpfrag.Fragment) (sdpfrag.Fragment, error) {
				headers, body := s.patch(200, "a=candidate", location, star, local.String())
				s.patch(412, "", location, tag, same)
				s.wantHeader(headers, "Content-Type", sdpfrag.ContentType)
				tag = headers.Get("ETag")
				s.patch(204, "", location, tag, local.String())
				return sdpfrag.Parse(body)
			}); err != nil {
				t.Fatal(err)
			}
			s.waitForFrames(caller)
		}
		s.want(200, "vtpeer_ice_restarts_total 2\n", "GET", "/metrics", "")

		for range 100 {
			s.handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPatch, s.url+location, nil))
		}
		s.patch(429, "5 PATCH requests a second", location, tag, same)
		s.want(200, "", "DELETE", location, "", "If-Match", `"ignored"`)
	})
}

func TestTURNCredentialsGoOnlyToThoseWhoPassTheGuard(t *testing.T) {
	for token, strangers := range map[string][][]string{
		"sesame": {{"Authorization", ""}, {"Authorization", "Bearer wrong"}},
		"":       {{"Host", "example.org"}, {"Origin", "https://example.org", "Access-Control-Request-Method", "POST"}},
	} {
		synctest.Test(t, func(t *testing.T) {
			var relay turntest.Server
			s := newVirtualSite(t, func(config *server.Config, network *vnettest.Network) {
				relay = turntest.On(t, network.Host("198.51.100.3"), "198.51.100.3")
				config.Token, config.Call.ICEServers = token, []iceserver.Server{relay.STUN, relay.UDP}
			})
			_, offer := s.offer()
			posted, _ := s.want(201, "typ relay", "POST", "/whip", offer)
			asked, _ := s.want(200, "", "OPTIONS", "/whip", "")
			for _, headers := range []http.Header{posted, asked} {
				servers := iceserver.FromLinks(headers.Values("Link"))
				if !slices.Equal(servers, []iceserver.Server{relay.STUN, relay.UDP}) {
					t.Errorf("the links name %+v", servers)
				}
			}
			s.want(200, `"username":"ada","credential":`, "GET", "/config", "")

			for _, stranger := range strangers {
				headers, _ := s.want(200, "", "OPTIONS", "/whip", "", stranger...)
				s.wantHeader(headers, "Link", "")
				_, body := s.want(200, `"stun":["`+relay.STUN.URL, "GET", "/config", "", stranger...)
				if strings.Contains(body, "turn:") {
					t.Errorf("%q got %s", stranger, body)
				}
			}
		})
	}
}

func TestAnExpiredInvitationGetsNoTURNCredentials(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newVirtualSite(t, func(config *server.Config, network *vnettest.Network) {
			relay := turntest.On(t, network.Host("198.51.100.3"), "198.51.100.3")
			config.Token, config.Call.ICEServers = "sesame", []iceserver.Server{relay.UDP}
		})
		guest := s.invite("valid=2s")
		for _, links := range []int{1, 0} {
			for _, path := range []string{"/rooms/attic/whip", "/rooms/attic/whip/no-session"} {
				headers, _ := guest.want(200, "", "OPTIONS", path, "")
				want.Len(t, "the links at "+path, headers.Values("Link"), links)
			}
			time.Sleep(3 * time.Second)
		}
	})
}
