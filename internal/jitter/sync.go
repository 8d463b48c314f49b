package jitter

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// Sync plays the streams of one sender in step, by its sender reports: each
// waits for the slowest. Its buffers must be used under one lock. The zero value is empty.
type Sync struct {
	members []*clock
}

// synced is a stream's place in a Sync.
type synced struct {
	group   *Sync
	isAudio bool
	// reported is set once skew, which turns a capture time into the sender's wall clock, is known.
	reported bool
	skew     time.Duration
	// reportTransit is the least of a report's arrival time less the time that it gives.
	reportTransit, reportedAt time.Duration
	// shift moves capture times onto the clock of the sound. It was last moved for shiftedAt.
	shift, shiftedAt time.Duration
	released         bool
}

const (
	// maxLag is the most that one stream waits for another. More means that their reports do not share a clock.
	maxLag = time.Second
	// idleAfter is when a stream that has stopped no longer holds the others back.
	idleAfter = 2 * time.Second
	// skewJump is more than the noise in any sender's reports.
	skewJump = 100 * time.Millisecond
	// maxDrift is 200 ppm as a divisor, which is more than two clocks drift apart.
	maxDrift = 5000
)

func (s *Sync) add(c *clock) {
	s.members, c.group, c.playout.Companion = append(s.members, c), s, c.companion
}

// Leave takes a stream that has ended out of its Sync.
func (c *clock) Leave() {
	c.group.members = slices.DeleteFunc(c.group.members, func(member *clock) bool { return member == c })
}

// OnSenderReport takes the two times of an SR.
func (c *clock) OnSenderReport(now time.Duration, ntp uint64, timestamp uint32) {
	if !c.started || ntp == 0 {
		return
	}
	wall := rtptime.SinceNTPEpoch(ntp)
	skew, transit := wall-c.captured(timestamp), now-wall
	if !c.reported || (skew-c.skew).Abs() > skewJump {
		c.skew, c.reportTransit, c.reported = skew, transit, true
	}
	c.skew += (skew - c.skew) / 4
	c.reportTransit, c.reportedAt = min(transit, c.reportTransit+(now-c.reportedAt)/maxDrift), now
}

// Age returns the time from a frame's capture until now, less the time that the quickest report took to come.
func (c *clock) Age(now time.Duration, f Frame) (time.Duration, bool) {
	return now - f.stamped - c.skew - c.reportTransit, c.reported
}

// inStep returns what to add to the stream's capture times to get the other's, if they share a clock.
func (c *clock) inStep(other *clock) (shift time.Duration, ok bool) {
	shift = c.skew - other.skew
	base, _ := c.playout.Need()
	otherBase, _ := other.playout.Need()
	return shift, c.reported && other.reported && other.playing && (otherBase+shift-base).Abs() <= maxLag
}

func (c *clock) companion() (offset time.Duration, found bool) {
	for _, other := range c.group.members {
		if shift, ok := c.inStep(other); ok && c.framedAt-other.framedAt < idleAfter {
			shift += other.planned - c.planned
			if _, need := other.playout.Need(); !found || need+shift > offset {
				offset, found = need+shift, true
			}
		}
	}
	return offset, found
}

// release gives a frame its capture time on the clock of the first audio stream.
// Sound cannot skip or repeat, and so has the clock that a recording must keep to.
func (c *clock) release(f Frame) Frame {
	if first := slices.IndexFunc(c.group.members, func(m *clock) bool { return m.isAudio }); first >= 0 {
		if shift, ok := c.inStep(c.group.members[first]); ok {
			if step := max(0, f.stamped-c.shiftedAt) / 2; c.released {
				shift = max(c.shift-step, min(shift, c.shift+step)) // time must not run backwards
			}
			c.shift = shift
		}
	}
	f.Captured, c.shiftedAt, c.released = f.stamped+c.shift, f.stamped, true
	return f
}
