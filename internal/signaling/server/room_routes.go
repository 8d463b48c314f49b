package server

import (
	"encoding/json"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/signaling/invitation"
	"github.com/vtpeer/vtpeer/internal/stream/room"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
	"github.com/vtpeer/vtpeer/web"
)

// roomRoutes are those under a room's name, so that a proxy can send them all to one server.
func (s *Server) roomRoutes() map[string]http.HandlerFunc {
	routes := map[string]http.HandlerFunc{
		"GET /rooms/{room}":                 web.MeetingHandler().ServeHTTP,
		"GET /rooms/{room}/{$}":             dropSlash,
		"GET /rooms/{room}/status":          s.guard(s.roomStatus),
		"POST /rooms/{room}/invitations":    s.guard(s.invite),
		"OPTIONS /rooms/{room}/status":      s.options,
		"OPTIONS /rooms/{room}/invitations": s.options,
	}
	for _, endpoint := range []string{"/rooms/{room}/whip", "/rooms/{room}/whep"} {
		maps.Copy(routes, s.endpointRoutes(endpoint))
		routes["GET "+endpoint+"/{id}/room"] = s.inSession(s.viewRoom)
		routes["GET "+endpoint+"/{id}/timeline"] = s.inSession(s.memberTimeline)
		routes["PUT "+endpoint+"/{id}/tracks"] = s.inSession(switchTracks)
	}
	for pattern, handler := range routes {
		routes[pattern] = inRoom(handler)
	}
	return routes
}

// dropSlash leads to the page's own address. http.Redirect would give a whole path, and lose a proxy's prefix.
func dropSlash(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Location", "../"+r.PathValue("room"))
	w.WriteHeader(http.StatusFound)
}

// enterRoom holds a place for an offer in the room that its path names.
func (s *Server) enterRoom(r *http.Request, offer string) (*place, *refusal) {
	name, refused := memberName(r)
	if refused != nil {
		return nil, refused
	}
	// Some WHEP clients offer to send as well, so the path decides before the offer does.
	role := invitation.Viewer
	if strings.HasSuffix(r.URL.Path, "/whip") && description.Sends(offer) {
		role = invitation.Participant
	}
	if role == invitation.Participant && s.roleOf(r) == invitation.Viewer {
		return nil, refuse(http.StatusForbidden, "the invitation is for watching only; use the room's /whep")
	}
	return s.rooms.enter(r.PathValue("room"), role, room.Guest{Name: name, WatchOnly: role == invitation.Viewer})
}

// configure makes a call, which has its number, this member's.
func (p *place) configure(config *call.Config) {
	config.Member, config.Room = p.Member, p.room
	if p.participant == 0 {
		config.Record = ""
	} else if config.Record != "" {
		config.Record = recordingPath(config.Record, p.room, config.Number, p.name)
	}
}

// announce ties a call's number, which the rest of the log gives, to its room and name.
func (p *place) announce(log *slog.Logger, call int) {
	if p.participant == 0 {
		log.Info("watching", "call", call, "room", p.room, "name", p.name)
	} else {
		log.Info("joined", "call", call, "room", p.room, "name", p.name, "participant", p.participant)
	}
}

type roomListing struct {
	Name         string               `json:"name"`
	Participants []participantListing `json:"participants"`
	Viewers      int                  `json:"viewers"`
}

type participantListing struct {
	Participant int    `json:"participant"`
	Name        string `json:"name"`
	Call        int    `json:"call"`
}

func (a attendance) listing(name string) roomListing {
	listed := roomListing{Name: name, Participants: []participantListing{}, Viewers: a.viewers}
	for _, c := range a.participants {
		listed.Participants = append(listed.Participants, participantListing{c.place.participant, c.place.name, c.Number()})
	}
	return listed
}

func (s *Server) listRooms(w http.ResponseWriter, _ *http.Request) {
	all, list := s.attendance(), []roomListing{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		list = append(list, all[name].listing(name))
	}
	writeJSON(w, list)
}

// roomStatus tells the page what it shows before joining. It opens no room.
func (s *Server) roomStatus(w http.ResponseWriter, r *http.Request) {
	if s.config.Limits.Rooms == 0 {
		noRooms.send(w)
		return
	}
	name := r.PathValue("room")
	writeJSON(w, struct {
		roomListing
		MaxParticipants int                `json:"max_participants"`
		Role            invitation.Role    `json:"role"`
		MayInvite       bool               `json:"may_invite"`
		NeedsToken      bool               `json:"needs_token"`
		Recorded        bool               `json:"recorded"`
		ICEServers      []iceserver.Server `json:"ice_servers"`
	}{
		roomListing:     s.attendance()[name].listing(name),
		MaxParticipants: s.config.Limits.Participants,
		Role:            s.roleOf(r),
		MayInvite:       s.isHost(r),
		NeedsToken:      s.config.Token != "",
		Recorded:        s.config.Call.Record != "",
		ICEServers:      s.iceServersFor(r),
	})
}

// viewRoom tells a member who is in which of its slots, and how the links fare.
//
// The page polls it. A browser opens only six HTTP/1.1 connections to a host, so a stream for each tab would stall.
func (s *Server) viewRoom(w http.ResponseWriter, _ *http.Request, c *session) {
	view := c.place.View()
	uplinks := map[int]grade{}
	for _, other := range s.attendance()[c.place.room].participants {
		uplinks[other.place.ID()] = gradeOf(other.Recent(), flows["receive"])
	}
	writeJSON(w, struct {
		room.View
		Uplinks  map[int]grade `json:"uplinks"`
		Downlink grade         `json:"downlink"`
	}{view, uplinks, gradeOf(c.Recent(), flows["send"])})
}

// memberTimeline gives the session's own timeline, or that of a participant in the same room.
func (s *Server) memberTimeline(w http.ResponseWriter, r *http.Request, c *session) {
	id := r.URL.Query().Get("member")
	if id == "" {
		timeline(w, r, c)
		return
	}
	for _, other := range s.attendance()[c.place.room].participants {
		if strconv.Itoa(other.place.ID()) == id {
			timeline(w, r, other)
			return
		}
	}
	http.Error(w, "there is no such participant in the room", http.StatusNotFound)
}

// maxTracksBody holds an entry for every section that an offer may have.
const maxTracksBody = 4 << 10

// switchTracks takes which of a member's tracks are on, by the MIDs of their sections.
func switchTracks(w http.ResponseWriter, r *http.Request, c *session) {
	if !c.patches.Allow() {
		tooManyChanges.send(w)
		return
	}
	var tracks map[string]bool
	if err := json.NewDecoder(io.LimitReader(r.Body, maxTracksBody)).Decode(&tracks); err != nil {
		http.Error(w, `the body must say in JSON which MIDs are on, such as {"0": false}`, http.StatusBadRequest)
		return
	}
	for mid, on := range tracks {
		c.place.SetOff(mid, !on)
	}
	w.WriteHeader(http.StatusNoContent)
}
