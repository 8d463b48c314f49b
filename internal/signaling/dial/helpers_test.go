package dial_test

import (
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

const nearIP, farIP, relayIP = "198.51.100.1", "198.51.100.2", "198.51.100.3"

// scene is a caller, near, and a server, far.
type scene struct {
	*testing.T
	network   *vnettest.Network
	near, far call.Config
	// front stands between the caller and the server.
	front func(w http.ResponseWriter, r *http.Request, server http.Handler)

	endpoint whip.Endpoint
	mu       sync.Mutex
	callee   *call.Call
	requests []string
}

func newScene(t *testing.T) *scene {
	network := vnettest.New(t)
	return &scene{T: t, network: network, near: calltest.On(network.Host(nearIP)), far: calltest.On(network.Host(farIP))}
}

func (s *scene) serve() {
	calls := server.New(server.Config{Call: s.far, Token: "sesame", OnCall: func(c *call.Call) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.callee = c
	}})
	s.Cleanup(calls.Close)
	s.endpoint = whip.Endpoint{URL: &url.URL{Scheme: "http", Host: "far", Path: "/whip"}, Token: "sesame"}
	s.endpoint.Transport = calltest.Transport{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(strings.NewReader(string(body)))
		s.mu.Lock()
		s.requests = append(s.requests, r.Method+" "+r.Header.Get("If-Match")+" "+string(body))
		s.mu.Unlock()
		if s.front != nil {
			s.front(w, r, calls)
		} else {
			calls.ServeHTTP(w, r)
		}
	})}
}

// dial returns both ends, once each has decoded the other's media.
func (s *scene) dial() (*dial.Call, *call.Call) {
	s.Helper()
	if s.endpoint.URL == nil {
		s.serve()
	}
	caller, err := dial.Dial(s.Context(), s.endpoint, s.near)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { caller.Close() })
	s.mu.Lock()
	callee := s.callee
	s.mu.Unlock()
	calltest.WaitForMedia(s, caller.Call, callee)
	return caller, callee
}

// count returns how many requests began with some text, and held some other.
func (s *scene) count(prefix, holding string) (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, request := range s.requests {
		if strings.HasPrefix(request, prefix) && strings.Contains(request, holding) {
			count++
		}
	}
	return count
}

func (s *scene) restarts() int { return s.count("PATCH *", "") }

// withoutPatch is a server that knows nothing of trickling or restarts.
func withoutPatch(w http.ResponseWriter, r *http.Request, server http.Handler) {
	if r.Method == http.MethodPatch {
		w.WriteHeader(http.StatusMethodNotAllowed)
	} else {
		server.ServeHTTP(w, r)
	}
}

var ssrcLines = regexp.MustCompile(`a=ssrc.*\n`)

func withoutSSRCs(description string) string { return ssrcLines.ReplaceAllString(description, "") }
