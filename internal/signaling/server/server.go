// Package server takes calls over WHIP and WHEP, and serves the call page. docs/http.md lists the routes.
package server

import (
	"net/http"
	"sync"

	"golang.org/x/time/rate"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
	"github.com/vtpeer/vtpeer/web"
)

// Config describes a Server.
type Config struct {
	// Call is for every call, but for its Number.
	Call call.Config
	// Station, if set, has the channels that callers get in place of Call's sources.
	Station *broadcast.Station
	// Token, if set, must come with every request but those for the page and /healthz.
	Token string
	// Loopback is set if the server is meant for this machine alone.
	Loopback bool
	// OnCall is given each call as it is answered.
	OnCall func(*call.Call)
}

// Server is an http.Handler.
type Server struct {
	http.Handler
	config    Config
	metrics   *metrics
	offerRate *rate.Limiter

	mu       sync.Mutex
	sessions map[string]*session
	// answering counts offers that are on their way to being sessions.
	answering int
	offers    int
	closed    bool
	live      sync.WaitGroup
}

// New returns a server with no calls.
func New(config Config) *Server {
	s := &Server{config: config, sessions: map[string]*session{}, offerRate: rate.NewLimiter(offersPerSecond, maxCalls)}
	s.metrics = newMetrics(s)
	routes := http.NewServeMux()
	for _, endpoint := range []string{"/whip", "/whep"} {
		routes.HandleFunc("POST "+endpoint, s.post)
		routes.Handle("GET "+endpoint, s.guard(noContent))
		routes.HandleFunc("OPTIONS "+endpoint, s.options)
		routes.HandleFunc("OPTIONS "+endpoint+"/{id}", s.options)
		routes.HandleFunc("OPTIONS "+endpoint+"/{id}/{part}", s.options)
		routes.Handle("PATCH "+endpoint+"/{id}", s.inSession(s.patch))
		routes.Handle("GET "+endpoint+"/{id}", s.inSession(func(w http.ResponseWriter, r *http.Request, _ *session) { noContent(w, r) }))
		routes.Handle("DELETE "+endpoint+"/{id}", s.inSession(hangUp))
		routes.Handle("GET "+endpoint+"/{id}/timeline", s.inSession(timeline))
		routes.Handle("PUT "+endpoint+"/{id}/choke", s.inSession(choke))
		routes.Handle("DELETE "+endpoint+"/{id}/choke", s.inSession(restore))
		routes.Handle("PUT "+endpoint+"/{id}/channel", s.inSession(s.switchChannel))
	}
	routes.HandleFunc("GET /config", s.pageConfig)
	routes.Handle("GET /channels", s.guard(s.listChannels))
	routes.HandleFunc("GET /healthz", s.health)
	routes.Handle("GET /metrics", s.guard(s.metrics.ServeHTTP))
	routes.Handle("GET /", web.Handler())
	s.Handler = routes
	return s
}

// Close refuses new calls, and ends all others.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	for _, c := range s.sessions {
		go c.Close() //nolint:errcheck // OnCall's owner reads the error
	}
	s.mu.Unlock()
	s.live.Wait()
}
