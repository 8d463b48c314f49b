package server

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// pageConfig tells the page what to offer before a call.
func (s *Server) pageConfig(w http.ResponseWriter, r *http.Request) {
	stun := []string{}
	for _, server := range s.config.Call.ICEServers {
		if !server.IsTURN() {
			stun = append(stun, server.URL)
		}
	}
	writeJSON(w, map[string]any{
		"needs_token": s.config.Token != "",
		"has_link":    s.config.Call.Link != nil,
		"videos":      s.config.Call.VideoTracks(),
		"codecs":      s.config.Call.VideoCodecs(),
		"broadcast":   s.config.Station != nil,
		"stun":        stun,
		"ice_servers": s.iceServersFor(r),
		"rooms":       s.config.Limits.Rooms > 0,
	})
}

// iceServersFor names TURN servers, which come with credentials, only to a request that may call.
func (s *Server) iceServersFor(r *http.Request) []iceserver.Server {
	// The guard lets another site send a GET, since it cannot read the response; credentials do not rest on that.
	admitted := s.refusalOf(r) == nil && (!s.private() || r.Header.Get("Origin") == "")
	servers := []iceserver.Server{}
	for _, server := range s.config.Call.ICEServers {
		if !server.IsTURN() || admitted {
			servers = append(servers, server)
		}
	}
	return servers
}

func timeline(w http.ResponseWriter, r *http.Request, c *session) {
	var after float64
	if text := r.URL.Query().Get("after"); text != "" {
		var err error
		after, err = strconv.ParseFloat(text, 64)
		if err != nil {
			http.Error(w, "after must be a number of seconds", http.StatusBadRequest)
			return
		}
	}
	writeJSON(w, c.Timeline(after))
}

func choke(w http.ResponseWriter, r *http.Request, c *session) {
	body, _ := io.ReadAll(io.LimitReader(r.Body, 64)) // half a body does not parse
	rate, err := bitrate.Parse(string(body))
	if err != nil || rate < bitrate.Kbps {
		http.Error(w, "the body must be a bitrate of 1k or more, such as 500k", http.StatusBadRequest)
		return
	}
	setChoke(w, c, rate)
}

func restore(w http.ResponseWriter, _ *http.Request, c *session) { setChoke(w, c, 0) }

func setChoke(w http.ResponseWriter, c *session, rate bitrate.Rate) {
	if err := c.Choke(rate); err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.NewEncoder(w).Encode(value) // only a client that has left can fail it
}
