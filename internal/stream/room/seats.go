package room

import (
	"slices"
	"time"
)

const (
	// seatInterval is how soon a publisher's silence, or its return, is noticed.
	seatInterval = 250 * time.Millisecond
	// After silentAfter a member gives way to one that has no slot. It is longer than sound pauses with DTX.
	silentAfter = time.Second
	// stoppedAfter is when a further track gives up its slot. A screen that does not change sends little.
	stoppedAfter = 10 * time.Second
)

// seat is a viewer's n-th video slot and its n-th audio slot, which hold one person's camera and microphone.
// A browser keeps the two in sync.
type seat struct {
	slots  []*slot
	holder *Member
}

// seat decides whose tracks fill every slot. It needs the lock.
func (r *Room) seat(now time.Duration) {
	publishers := r.publishers()
	for _, m := range publishers {
		m.survey(now)
	}
	for _, viewer := range r.members {
		viewer.seatPeople(now, publishers)
		viewer.seatFurtherTracks(now, publishers)
	}
}

// seatPeople moves nobody who is still there, unless they are silent while another has no seat.
func (m *Member) seatPeople(now time.Duration, publishers []*Member) {
	seats := m.seats()
	for _, s := range seats {
		if s.holder != nil && s.holder.left {
			s.holder = nil
		}
	}
	for _, mustSend := range []bool{true, false} {
		for _, other := range publishers {
			seated := slices.ContainsFunc(seats, func(s *seat) bool { return s.holder == other })
			if other == m || seated || mustSend && !other.sends(now) {
				continue
			}
			free := find(seats, func(s *seat) bool { return s.holder == nil && s.suits(other) })
			if free == nil && mustSend {
				free = find(seats, func(s *seat) bool { return s.suits(other) && !s.holder.sends(now) })
			}
			if free != nil {
				free.holder = other
			}
		}
	}
	for _, s := range seats {
		s.fill()
	}
}

func (m *Member) seats() []*seat {
	if m.downlink.seats == nil {
		for _, s := range m.slots {
			if s.index == len(m.downlink.seats) {
				m.downlink.seats = append(m.downlink.seats, &seat{})
			}
			m.downlink.seats[s.index].slots = append(m.downlink.seats[s.index].slots, s)
		}
	}
	return m.downlink.seats
}

// suits reports whether anything of a member's could come through the seat.
func (s *seat) suits(m *Member) bool {
	return slices.ContainsFunc(s.slots, func(each *slot) bool { return m.first(each.kind) != nil })
}

// fill leaves a further track in a slot that the seat has no use for.
func (s *seat) fill() {
	for _, each := range s.slots {
		switch {
		case s.holder != nil && s.holder.first(each.kind) != nil:
			each.assign(s.holder.first(each.kind))
		case each.source != nil && each.source.index == 0:
			each.assign(nil)
		}
	}
}

// seatFurtherTracks puts screens and the like in the slots that are left, from the last backwards.
func (m *Member) seatFurtherTracks(now time.Duration, publishers []*Member) {
	wanted := func(t *track) bool { return !t.off && !t.owner.left && t.sentWithin(now, stoppedAfter) }
	for _, s := range m.slots {
		if s.source != nil && s.source.index > 0 && !wanted(s.source) {
			s.assign(nil)
		}
	}
	for _, other := range publishers {
		for _, t := range other.tracks {
			seated := slices.ContainsFunc(m.slots, func(s *slot) bool { return s.source == t })
			if other == m || t.index == 0 || seated || !wanted(t) {
				continue
			}
			for _, s := range slices.Backward(m.slots) {
				if s.source == nil && s.kind == t.kind {
					s.assign(t)
					break
				}
			}
		}
	}
}

// sends reports whether any media has come from the member just now.
func (m *Member) sends(now time.Duration) bool {
	return slices.ContainsFunc(m.tracks, func(t *track) bool { return t.sentWithin(now, silentAfter) })
}
