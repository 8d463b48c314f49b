package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

func (s *Server) guard(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s.allowOrigins(w)
		if refused := s.refusalOf(r); refused != nil {
			refused.send(w)
		} else {
			next(w, r)
		}
	}
}

// refusalOf admits a request with the token, or an invitation. With no token, it keeps other sites' pages out.
func (s *Server) refusalOf(r *http.Request) *refusal {
	var origins http.CrossOriginProtection
	switch {
	case !s.isHost(r):
		return s.refusalOfGuest(r)
	case s.private() && !isLoopbackHost(r.Host):
		// A site can point its own name at 127.0.0.1, and would then count as the same origin.
		return refuse(http.StatusForbidden,
			"this server answers only to a loopback name such as localhost; start it with --token to allow others")
	case s.private() && origins.Check(r) != nil:
		return refuse(http.StatusForbidden,
			"another site's page may not use this server; start it with --token to allow that")
	}
	return nil
}

// private reports whether only being on this machine guards the server.
func (s *Server) private() bool { return s.config.Loopback && s.config.Token == "" }

// isHost reports whether a request has the server's token, or needs none.
func (s *Server) isHost(r *http.Request) bool {
	return s.config.Token == "" || hasBearer(r, s.config.Token)
}

func hasBearer(r *http.Request, token string) bool {
	got, want := sha256.Sum256([]byte(bearer(r))), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// bearer returns a request's token or invitation, or nothing.
func bearer(r *http.Request) string {
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(given)
}

func isLoopbackHost(hostPort string) bool {
	host := strings.ToLower((&url.URL{Host: hostPort}).Hostname())
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// allowOrigins lets other sites' WHIP clients in, as RFC 9725 asks, unless the server is private.
func (s *Server) allowOrigins(w http.ResponseWriter) {
	if !s.private() {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		w.Header().Set("Access-Control-Expose-Headers", "Location, ETag, Link, Accept-Patch, Retry-After")
	}
}

// options answers preflights, and gives the ICE servers to a client that must know them before it offers.
func (s *Server) options(w http.ResponseWriter, r *http.Request) {
	s.allowOrigins(w)
	w.Header().Set("Access-Control-Allow-Methods", "GET, POST, PUT, PATCH, DELETE")
	w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type, If-Match")
	w.Header().Set("Accept-Post", "application/sdp")
	if r.Header.Get("Access-Control-Request-Method") == "" && s.refusalOf(r) == nil {
		s.linkICEServers(w)
	}
}
