package room

import (
	"cmp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/stream/room/plan"
)

const (
	// laggingAfter is when a simulcast encoding that has stopped beside the others is taken to be turned off.
	laggingAfter = 400 * time.Millisecond
	// measuredAfter is when the rate of one that has been turned on is known.
	measuredAfter = 500 * time.Millisecond
)

// track is a section in which a member sends.
type track struct {
	owner *Member
	mid   string
	kind  webrtc.RTPCodecType
	// index counts the member's tracks of that kind.
	index     int
	simulcast bool
	// streams are those that have begun. The uplink's lock guards them.
	streams []*stream
	// outlets take its packets. The list is replaced under the room's lock, and never changed.
	outlets atomic.Pointer[[]outlet]

	// The room's lock guards the rest.
	off bool
	survey
	// viewers are its videos in this round of control.
	viewers  []*plan.Video
	recorder *recording
}

// outlet is a slot or a recording.
type outlet interface{ push([]*forward.Packet) }

// survey is a track as control last saw it.
type survey struct {
	// format is that of the latest media, which came at arrived. It is nil before the first.
	format  *forward.Format
	arrived time.Duration
	// byID has all streams, and encodings those that are being sent, smallest first.
	byID      []*stream
	encodings []plan.Encoding
}

func newTrack(owner *Member, section description.Section, index int) *track {
	t := &track{owner: owner, mid: section.Mid, kind: section.Kind, index: index, simulcast: section.Simulcast}
	t.outlets.Store(new([]outlet))
	return t
}

// attach and detach need the room's lock.
func (t *track) attach(o outlet) { t.outlets.Store(new(append(slices.Clip(*t.outlets.Load()), o))) }

func (t *track) detach(o outlet) {
	others := slices.DeleteFunc(slices.Clone(*t.outlets.Load()), func(other outlet) bool { return other == o })
	t.outlets.Store(&others)
}

func (t *track) sentWithin(now, span time.Duration) bool {
	return t.format != nil && now-t.arrived < span
}

// survey looks at all the member's tracks. It needs the room's lock.
func (m *Member) survey(now time.Duration) {
	m.uplink.mu.Lock()
	defer m.uplink.mu.Unlock()
	for _, t := range m.tracks {
		t.byID, t.encodings = t.streams, nil
		for _, s := range t.streams {
			if stats := s.Stats(); stats.Format != nil && stats.Arrived >= t.arrived {
				t.format, t.arrived = stats.Format, stats.Arrived
			}
			s.still, s.size = s.Still(), s.Stats().Size
		}
		for id, s := range t.streams {
			if stats := s.Stats(); stats.Format != nil && t.arrived-stats.Arrived < laggingAfter {
				t.encodings = append(t.encodings, plan.Encoding{ID: id, Rates: s.Rates(now)})
			} else {
				s.offAt = now
			}
		}
		slices.SortFunc(t.encodings, t.compare)
		for i := 1; i < len(t.encodings); i++ {
			t.encodings[i].New = now-t.streams[t.encodings[i].ID].offAt < measuredAfter
		}
	}
}

// compare goes by the size of the pictures where that is known, since a new encoding's rate is not.
func (t *track) compare(a, b plan.Encoding) int {
	widthA, widthB := t.byID[a.ID].size.X, t.byID[b.ID].size.X
	if widthA > 0 && widthB > 0 && widthA != widthB {
		return cmp.Compare(widthA, widthB)
	}
	return cmp.Compare(a.Full(), b.Full())
}

// idOf returns that of one of its streams, or plan.None.
func (t *track) idOf(wanted *forward.Stream) int {
	return slices.IndexFunc(t.byID, func(s *stream) bool { return s.Stream == wanted })
}
