// Package server takes calls over WHIP and WHEP, holds rooms, and serves the pages. docs/http.md lists the routes.
package server

import (
	"cmp"
	"io"
	"maps"
	"net/http"
	"sync"

	"golang.org/x/time/rate"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/invitation"
	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
	"github.com/vtpeer/vtpeer/web"
)

// Config describes a Server.
type Config struct {
	// Call is for every call, but for its Number.
	Call call.Config
	// Station, if set, has the channels that callers get in place of Call's sources.
	Station *broadcast.Station
	// Token, if set, must come with every request but those for the pages and /healthz.
	// In a room, an invitation may take its place.
	Token string
	// Loopback is set if the server is meant for this machine alone.
	Loopback bool
	// Limits are DefaultLimits if they are not set.
	Limits Limits
	// OnCall is given each call as it is answered.
	OnCall func(*call.Call)
}

// Server is an http.Handler.
type Server struct {
	mux       *http.ServeMux
	config    Config
	metrics   *metrics
	offerRate *rate.Limiter
	signer    invitation.Signer
	rooms     *rooms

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
	config.Limits = cmp.Or(config.Limits, DefaultLimits)
	s := &Server{mux: http.NewServeMux(), config: config, sessions: map[string]*session{}}
	s.offerRate = rate.NewLimiter(offersPerSecond, max(config.Limits.Calls, DefaultLimits.Calls))
	s.signer = invitation.NewSigner(config.Token)
	s.rooms = &rooms{limits: config.Limits, open: map[string]*openRoom{}}
	s.metrics = newMetrics(s)
	for pattern, handler := range s.Routes() {
		s.mux.HandleFunc(pattern, handler)
	}
	return s
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r = withOneSlash(r)
	s.mux.ServeHTTP(w, r)
	if r.Method == http.MethodPost && r.Pattern == "" {
		// This follows the mux's refusal. Only the server can give the hint, as a client cannot tell what it called.
		_, _ = io.WriteString(w, "(a vtpeer server takes calls at /whip and /whep, and at both under /rooms/NAME)\n")
	}
}

// Routes returns the handlers by their http.ServeMux patterns.
func (s *Server) Routes() map[string]http.HandlerFunc {
	routes := map[string]http.HandlerFunc{
		"GET /":         web.Handler().ServeHTTP,
		"GET /config":   s.pageConfig,
		"GET /channels": s.guard(s.listChannels),
		"GET /rooms":    s.guard(s.listRooms),
		"GET /healthz":  s.health,
		"GET /metrics":  s.guard(s.metrics.ServeHTTP),
	}
	for _, endpoint := range []string{"/whip", "/whep"} {
		maps.Copy(routes, s.endpointRoutes(endpoint))
		routes["GET "+endpoint+"/{id}/timeline"] = s.inSession(timeline)
		routes["PUT "+endpoint+"/{id}/channel"] = s.inSession(s.switchChannel)
	}
	maps.Copy(routes, s.roomRoutes())
	return routes
}

// endpointRoutes are what every endpoint and its sessions have, in a room or not.
func (s *Server) endpointRoutes(endpoint string) map[string]http.HandlerFunc {
	session := endpoint + "/{id}"
	return map[string]http.HandlerFunc{
		"POST " + endpoint:               s.post,
		"GET " + endpoint:                s.guard(noContent),
		"OPTIONS " + endpoint:            s.options,
		"OPTIONS " + session:             s.options,
		"OPTIONS " + session + "/{part}": s.options,
		"PATCH " + session:               s.inSession(s.patch),
		"GET " + session:                 s.inSession(confirm),
		"DELETE " + session:              s.inSession(hangUp),
		"PUT " + session + "/choke":      s.inSession(choke),
		"DELETE " + session + "/choke":   s.inSession(restore),
	}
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
