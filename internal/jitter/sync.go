package jitter

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// Sync plays the streams of one sender in step, by its sender reports: each
// waits for the slowest. Its buffers must be used under one lock. The zero value is empty.
type Sync struct {
	peer    continuity.Peer
	members []*timeline
}

// synced is a stream's place in a Sync.
type synced struct {
	group   *Sync
	isAudio bool
	// shift moves capture times onto the clock of the sound. It was last moved for shiftedAt.
	shift, shiftedAt time.Duration
	released         bool
}

const (
	// maxLag is the most that one stream waits for another. More means that their reports do not share a clock.
	maxLag = time.Second
	// idleAfter is when a stream that has stopped no longer holds the others back.
	idleAfter = 2 * time.Second
)

func (s *Sync) join(t *timeline, clockRate uint32, isAudio bool, add func(Arrival)) {
	t.stream, t.add = s.peer.Add(clockRate, isAudio), add
	t.synced = synced{group: s, isAudio: isAudio}
	t.playout.Companion = t.companion
	s.members = append(s.members, t)
}

// Leave takes a stream that has ended out of its Sync.
func (t *timeline) Leave() {
	t.stream.Leave()
	t.group.members = slices.DeleteFunc(t.group.members, func(member *timeline) bool { return member == t })
}

// OnSenderReport takes the two times of an SR, and returns the break that it revealed, if any.
func (t *timeline) OnSenderReport(now time.Duration, ntp uint64, timestamp uint32) continuity.Break {
	return t.stream.OnSenderReport(now, ntp, timestamp)
}

// Age returns the time from a frame's capture until now, less the time that the quickest report took to come.
func (t *timeline) Age(now time.Duration, f Frame) (time.Duration, bool) {
	skew, transit, believed := t.stream.WallClock()
	return now - f.stamped - skew - transit, believed
}

// reportedShift returns what to add to the stream's capture times to get the other's, if both have good reports.
func (t *timeline) reportedShift(other *timeline) (shift time.Duration, reported bool) {
	skew, _, believed := t.stream.WallClock()
	otherSkew, _, otherBelieved := other.stream.WallClock()
	if !believed || !otherBelieved {
		return 0, false
	}
	return skew - otherSkew, true
}

// canKeepStep reports whether the two streams' paths are close enough, by a shift between their clocks.
func (t *timeline) canKeepStep(other *timeline, shift time.Duration) bool {
	base, _ := t.playout.Need()
	otherBase, _ := other.playout.Need()
	return other.playing && (otherBase+shift-base).Abs() <= maxLag
}

// companion returns the playout offset that the slowest stream needs.
func (t *timeline) companion() (offset time.Duration, found bool) {
	for _, other := range t.group.members {
		shift, reported := t.reportedShift(other)
		if !reported || !t.canKeepStep(other, shift) || t.framedAt-other.framedAt >= idleAfter {
			continue
		}
		_, need := other.playout.Need()
		need += shift + other.planned - t.planned
		if !found || need > offset {
			offset, found = need, true
		}
	}
	return offset, found
}

// release moves a frame's capture time onto the clock of the first audio stream. Sound cannot skip or repeat,
// and so has the clock that a recording must keep to. Without good reports, the streams go by their arrival.
func (t *timeline) release(f Frame) Frame {
	f.stamped = f.Captured
	if first := slices.IndexFunc(t.group.members, func(m *timeline) bool { return m.isAudio }); first >= 0 {
		sound := t.group.members[first]
		if shift, reported := t.reportedShift(sound); !reported || t.canKeepStep(sound, shift) {
			t.shiftTowards(shift, f.stamped)
		}
	}
	f.Captured += t.shift
	t.shiftedAt, t.released = f.stamped, true
	return f
}

// shiftTowards moves at half the pace of the stream, so that its time never runs backwards.
func (t *timeline) shiftTowards(shift, stamped time.Duration) {
	if t.released {
		step := max(0, stamped-t.shiftedAt) / 2
		shift = max(t.shift-step, min(shift, t.shift+step))
	}
	t.shift = shift
}
