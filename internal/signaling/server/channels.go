package server

import (
	"io"
	"net/http"
	"strings"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
)

const noChannels = "there are no channels: start vtpeer with --broadcast"

// callConfig gives a viewer outside rooms the channel that its URL names.
func (s *Server) callConfig(r *http.Request) (call.Config, *refusal) {
	config, station := s.config.Call, s.config.Station
	if station == nil || r.PathValue("room") != "" {
		return config, nil
	}
	channel, err := station.Find(r.URL.Query().Get("channel"))
	if err != nil {
		return config, refuse(http.StatusNotFound, "%v", err)
	}
	config.Channel, config.Sound = channel, station.Sound()
	return config, nil
}

func (s *Server) listChannels(w http.ResponseWriter, _ *http.Request) {
	list := []broadcast.Listing{}
	if s.config.Station != nil {
		list = s.config.Station.List()
	}
	writeJSON(w, list)
}

func (s *Server) switchChannel(w http.ResponseWriter, r *http.Request, c *session) {
	if s.config.Station == nil {
		http.Error(w, noChannels, http.StatusConflict)
		return
	}
	if !c.patches.Allow() {
		tooManyChanges.send(w)
		return
	}
	name, _ := io.ReadAll(io.LimitReader(r.Body, 1024)) // half a name is no channel's
	channel, err := s.config.Station.Find(strings.TrimSpace(string(name)))
	if err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
	} else if err := c.Switch(channel); err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
	} else {
		w.WriteHeader(http.StatusNoContent)
	}
}
