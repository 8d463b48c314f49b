package server

import (
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

func newTag() string { return `"` + rand.Text() + `"` }

// patch takes trickled candidates and ICE restarts (RFC 9725, section 4.3).
func (s *Server) patch(w http.ResponseWriter, r *http.Request, c *session) {
	w.Header().Set("Accept-Patch", sdpfrag.ContentType)
	local, tag, refused := s.updateICE(w, r, c)
	switch {
	case refused != nil:
		refused.send(w)
	case local == nil:
		w.WriteHeader(http.StatusNoContent)
	default:
		s.metrics.restarts.Inc()
		w.Header().Set("Content-Type", sdpfrag.ContentType)
		w.Header().Set("ETag", tag)
		_, _ = io.WriteString(w, local.String()) // a caller that misses it restarts again
	}
}

// updateICE returns the server's new details and their tag, if the request restarts ICE.
func (s *Server) updateICE(w http.ResponseWriter, r *http.Request, c *session) (*sdpfrag.Fragment, string, *refusal) {
	if !c.patches.Allow() {
		return nil, "", refuse(http.StatusTooManyRequests,
			"the call is over its limit of %d PATCH requests a second", patchesPerSecond)
	}
	body, refused := readBody(w, r, "fragment", sdpfrag.ContentType)
	if refused != nil {
		return nil, "", refused
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	switch match := strings.Join(r.Header.Values("If-Match"), ","); {
	case match == "":
		return nil, "", refuse(http.StatusPreconditionRequired,
			"If-Match must hold the call's ETag, or * for an ICE restart")
	case !matches(match, c.tag):
		return nil, "", refuse(http.StatusPreconditionFailed, "If-Match does not name the current ICE session")
	}
	remote, err := sdpfrag.Parse(body)
	if err != nil {
		return nil, "", refuse(http.StatusBadRequest, "bad SDP fragment: %v", err)
	}
	local, err := c.UpdateICE(remote)
	switch {
	case errors.Is(err, call.ErrDescription):
		return nil, "", refuse(http.StatusBadRequest, "%v", err)
	case err != nil:
		s.config.Call.Log.Warn("could not restart ICE", "call", c.Number(), "error", err)
		return nil, "", refuse(http.StatusInternalServerError, "the server could not restart ICE; its log says why")
	case local != nil:
		c.tag = newTag()
	}
	return local, c.tag, nil
}

func matches(list, tag string) bool {
	for given := range strings.SplitSeq(list, ",") {
		// RFC 9725's example quotes the star, and clients have followed it.
		given = strings.TrimSpace(given)
		if given == tag || given == "*" || given == `"*"` {
			return true
		}
	}
	return false
}

// linkICEServers gives away TURN credentials, so it is only for a request that has passed the guard.
func (s *Server) linkICEServers(w http.ResponseWriter) {
	for _, server := range s.config.Call.ICEServers {
		w.Header().Add("Link", server.Link())
	}
}
