package hrd

import (
	"slices"
	"time"
)

// maxPending is more announcements than overtake the frames in a pacer.
const maxPending = 16

// Timetable puts a stream's announcements in force as its frames reach them. They travel in
// RTCP, which overtakes the frames that wait in a pacer. The zero value has none.
type Timetable struct {
	current Announcement
	pending []Announcement
}

// Add takes an announcement as it arrives. One that was overtaken by a later one is dropped.
func (t *Timetable) Add(a Announcement) {
	if t.current.Buckets == nil || !isBefore(a.From, t.current.From) {
		t.pending = append(t.pending[max(0, len(t.pending)+1-maxPending):], a)
	}
}

// Reach moves on to the frame with an RTP timestamp, and reports whether other buckets hold for it.
func (t *Timetable) Reach(timestamp, clockRate uint32) (changed bool) {
	t.pending = slices.DeleteFunc(t.pending, func(a Announcement) bool {
		if isBefore(timestamp, a.From) {
			return false
		}
		if t.current.Buckets == nil || !isBefore(a.From, t.current.From) {
			t.current, changed = a, true
		}
		return true
	})
	// A stream whose timestamps went far back is not that one any more.
	since := time.Duration(int32(timestamp-t.current.From)) * time.Second / time.Duration(clockRate)
	if t.current.Buckets != nil && !t.current.Stored && since.Abs() > t.current.Length {
		t.current, changed = Announcement{}, true
	}
	return changed
}

// Current returns the announcement in force, which has no buckets if there is none.
func (t *Timetable) Current() Announcement { return t.current }

func isBefore(a, b uint32) bool { return int32(a-b) < 0 }
