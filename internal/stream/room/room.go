// Package room passes each member's tracks on to the others, without decoding them. docs/rooms.md explains it.
//
// A member has one peer connection, which is never renegotiated. What its offer sends is published, and each
// section in which it receives is a slot, which the room fills with another member's track. Package forward
// moves the packets, and package plan chooses layers and limits. This one adds Pion, goroutines and locks.
//
// Locks are taken in this order: the room's, a slot's or an uplink's, and then a controller's.
package room

import (
	"slices"
	"sync"
	"time"
)

// Room is safe for concurrent use. An empty one holds nothing, and needs no closing.
type Room struct {
	epoch time.Time

	mu       sync.Mutex
	admitted int
	// members have joined, in this order.
	members []*Member
	// timer runs the next round of control, while there are members.
	timer *time.Timer
	// seatAt is when to look again at who fills which slot.
	seatAt time.Duration
}

// New returns an empty room.
func New() *Room { return &Room{epoch: time.Now()} }

func (r *Room) now() time.Duration { return time.Since(r.epoch) }

// Guest says who is let in.
type Guest struct {
	Name string
	// WatchOnly declines whatever its offer sends.
	WatchOnly bool
}

// Admit returns a member, which is nowhere to be seen until it joins.
func (r *Room) Admit(guest Guest) *Member {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.admitted++
	return &Member{room: r, id: r.admitted, guest: guest}
}

// add and remove need the lock.
func (r *Room) add(m *Member) {
	r.members = append(r.members, m)
	r.seat(r.now())
	if r.timer == nil {
		r.timer = time.AfterFunc(controlInterval, r.onTimer)
	}
}

func (r *Room) remove(m *Member) {
	r.members = slices.DeleteFunc(r.members, func(other *Member) bool { return other == m })
	for _, s := range m.slots {
		s.assign(nil)
	}
	r.seat(r.now())
	if len(r.members) == 0 && r.timer != nil {
		r.timer.Stop()
		r.timer = nil
	}
}

// publishers returns the members that have tracks. It needs the lock.
func (r *Room) publishers() []*Member {
	return slices.DeleteFunc(slices.Clone(r.members), func(m *Member) bool { return len(m.tracks) == 0 })
}
