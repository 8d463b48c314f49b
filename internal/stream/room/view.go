package room

// View is the room as one member sees it.
type View struct {
	You int `json:"you"`
	// Members are all who publish, oldest first, and Viewers counts those who only watch.
	Members []Peer `json:"members"`
	Viewers int    `json:"viewers"`
	// Slots are the sections in which this member receives, in the order of its offer.
	Slots []Slot `json:"slots"`
}

// Peer is a member that publishes.
type Peer struct {
	ID     int     `json:"id"`
	Name   string  `json:"name"`
	Tracks []Track `json:"tracks"`
}

// Track is one of its sections. Index counts those of a kind: a second video is a screen.
type Track struct {
	Kind  string `json:"kind"`
	Index int    `json:"index"`
	Off   bool   `json:"off"`
}

// Slot says whose track comes in a section. Member is zero for an empty one.
type Slot struct {
	Mid    string `json:"mid"`
	Kind   string `json:"kind"`
	Member int    `json:"member"`
	Index  int    `json:"index"`
	// Problem says why nothing of the track can be sent.
	Problem string `json:"problem,omitempty"`
	// Limited is set while the link has room for only some of its pictures.
	Limited bool `json:"limited,omitempty"`
}

// View returns the room as it is now.
func (m *Member) View() View {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	publishers := m.room.publishers()
	view := View{You: m.id, Members: []Peer{}, Viewers: len(m.room.members) - len(publishers), Slots: []Slot{}}
	for _, other := range publishers {
		peer := Peer{ID: other.id, Name: other.guest.Name}
		for _, t := range other.tracks {
			peer.Tracks = append(peer.Tracks, Track{t.kind.String(), t.index, t.off})
		}
		view.Members = append(view.Members, peer)
	}
	if m.prepared.Load() {
		for _, s := range m.slots {
			view.Slots = append(view.Slots, s.shown)
		}
	}
	return view
}
