package room

import (
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/transport/burst"
)

const videoKind, audioKind = webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio

// Member is one peer connection in a room. Its owner calls Prepare, Join, Start and Leave, in that order, and
// may skip to Leave at any point. It is safe for concurrent use.
type Member struct {
	room  *Room
	id    int
	guest Guest

	// Prepare sets these, and then prepared.
	Connection
	uplink   *uplink
	tracks   []*track
	slots    []*slot
	prepared atomic.Bool

	// The room's lock guards the rest.
	started, left bool
	downlink      downlink
}

// Connection is what a member needs of its call.
type Connection struct {
	Peer *webrtc.PeerConnection
	// Offer has been set as the remote description.
	Offer     *description.Session
	Sending   *recovery.Interceptor
	Receiving *tmmbr.Interceptor
	Cork      *burst.Cork
	Log       *slog.Logger
	// Record, if set, is asked for the recorder of each track, when that begins. index counts those of a kind.
	Record func(kind webrtc.RTPCodecType, index int) (Recorder, error)
}

// ID is unique in the room, and counts from 1.
func (m *Member) ID() int { return m.id }

// Guest returns what the member was admitted as.
func (m *Member) Guest() Guest { return m.guest }

// Prepare makes the member's tracks and slots, before its offer is answered.
func (m *Member) Prepare(c Connection) error {
	m.Connection, m.uplink = c, &uplink{}
	published, slots := map[webrtc.RTPCodecType]int{}, map[webrtc.RTPCodecType]int{}
	for _, section := range c.Offer.Sections {
		kind := section.Kind
		if section.Sends && !m.guest.WatchOnly {
			m.tracks = append(m.tracks, newTrack(m, section, published[kind]))
			published[kind]++
		}
		if section.Receives {
			s, err := newSlot(m, section, slots[kind])
			if err != nil {
				return err
			}
			m.slots = append(m.slots, s)
			slots[kind]++
		}
	}
	m.prepared.Store(true)
	return m.checkCodecs()
}

// Join puts the member in the room, once its offer has been answered.
func (m *Member) Join() {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	if !m.left {
		m.room.add(m)
	}
}

// Start begins to send the member what is in its slots, once it has connected.
func (m *Member) Start() {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	m.started = true
	if !m.left {
		m.room.control()
	}
}

// Leave takes the member out of the room.
func (m *Member) Leave() {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	m.left = true
	if slices.Contains(m.room.members, m) {
		m.room.remove(m)
	}
}

// SetOff takes the member's word that it has muted or stopped a section, or gone on with it. A second video,
// such as a screen, holds no slot while it is off. A MID that publishes nothing is ignored.
func (m *Member) SetOff(mid string, off bool) {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	if t := m.trackAt(mid); t != nil && t.off != off {
		t.off = off
		m.room.seat(m.room.now())
	}
}

func (m *Member) trackAt(mid string) *track {
	if !m.prepared.Load() {
		return nil
	}
	return find(m.tracks, func(t *track) bool { return t.mid == mid })
}

// first returns the member's camera or microphone, or nil.
func (m *Member) first(kind webrtc.RTPCodecType) *track {
	return find(m.tracks, func(t *track) bool { return t.kind == kind })
}

func find[T any](list []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(list, matches); i >= 0 {
		return list[i]
	}
	return nil
}
