package server

import (
	"net/http"
	"slices"
	"sync"

	"github.com/vtpeer/vtpeer/internal/signaling/invitation"
	"github.com/vtpeer/vtpeer/internal/stream/room"
)

// rooms holds each room from its first member's offer until its last member has left.
type rooms struct {
	limits Limits

	mu   sync.Mutex
	open map[string]*openRoom
}

type openRoom struct {
	*room.Room
	// participants has the numbers that are taken.
	participants map[int]bool
	viewers      int
}

// place is what a member holds in a room.
type place struct {
	*room.Member
	room, name string
	// participant is the lowest number from 1 that was free in the room, or zero for a viewer.
	participant int
}

var noRooms = refuse(http.StatusForbidden, "this server has no rooms: it was started with --max-rooms 0")

// enter holds a place, which leave frees.
func (r *rooms) enter(name string, role invitation.Role, guest room.Guest) (*place, *refusal) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if refused := r.refusalOf(name, role); refused != nil {
		return nil, refused
	}
	entered := r.open[name]
	if entered == nil {
		entered = &openRoom{Room: room.New(), participants: map[int]bool{}}
		r.open[name] = entered
	}
	p := &place{Member: entered.Admit(guest), room: name, name: guest.Name}
	if role == invitation.Viewer {
		entered.viewers++
		return p, nil
	}
	for p.participant = 1; entered.participants[p.participant]; {
		p.participant++
	}
	entered.participants[p.participant] = true
	return p, nil
}

// refusalOf needs the lock.
func (r *rooms) refusalOf(name string, role invitation.Role) *refusal {
	var participants, viewers int
	entered, isOpen := r.open[name]
	if isOpen {
		participants, viewers = len(entered.participants), entered.viewers
	}
	switch {
	case r.limits.Rooms == 0:
		return noRooms
	case !isOpen && len(r.open) >= r.limits.Rooms:
		return refuse(http.StatusServiceUnavailable, "the server is at its limit of %d rooms", r.limits.Rooms)
	case role == invitation.Participant && participants >= r.limits.Participants:
		return refuse(http.StatusServiceUnavailable, "the room is at its limit of %d participants", r.limits.Participants)
	case role == invitation.Viewer && viewers >= r.limits.Viewers:
		return refuse(http.StatusServiceUnavailable, "the room is at its limit of %d viewers", r.limits.Viewers)
	}
	return nil
}

func (r *rooms) leave(p *place) {
	r.mu.Lock()
	defer r.mu.Unlock()
	left := r.open[p.room]
	if p.participant == 0 {
		left.viewers--
	}
	delete(left.participants, p.participant)
	if len(left.participants)+left.viewers == 0 {
		delete(r.open, p.room)
	}
}

// attendance is who is in a room.
type attendance struct {
	// participants are in the order of their numbers.
	participants []*session
	viewers      int
}

// attendance has an entry for each room in which an offer has been answered.
func (s *Server) attendance() map[string]attendance {
	all := map[string]attendance{}
	for _, c := range s.calls() {
		if c.place == nil {
			continue
		}
		present := all[c.place.room]
		if c.place.participant == 0 {
			present.viewers++
		} else {
			present.participants = append(present.participants, c)
		}
		all[c.place.room] = present
	}
	for _, present := range all {
		slices.SortFunc(present.participants, func(a, b *session) int { return a.place.participant - b.place.participant })
	}
	return all
}
