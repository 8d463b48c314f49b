package receiver

import (
	"errors"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/stream/stored"
)

// SendAheadURI is the RTP header extension with which a vtpeer sends a file ahead of its time. Register it for video.
const SendAheadURI = stored.URI

const (
	// linkInterval is how often the link's rate is looked up.
	linkInterval = 100 * time.Millisecond
	// detection is about how long a live sender takes to notice a slower link, beyond the round trip.
	detection = 100 * time.Millisecond
	// settleTime is how long the link's measure is too rough to extrapolate by. It has few trains, and small ones.
	settleTime = time.Second
	// idleAfter is when a track that has stopped no longer counts as a load on the link.
	idleAfter = 2 * time.Second
	// Beyond its bucket, a track's buffer has room for what an outage lets go at once.
	outage, leastRoom = 8 * time.Second, 1 << 20
)

// buckets is what a sender has announced of a video track, and the link that it is held against.
type buckets struct {
	hrd.Timetable
	// The track's first packet came at beganAt, and its last at heardAt.
	beganAt, heardAt time.Duration
	// ahead is set if the frames come before their time, and started once the sender has said when that is.
	ahead, started bool
	// linkAt is when to measure the link again. Only the reading goroutine uses it.
	linkAt time.Duration
}

func (t *videoTrack) onAnnouncement(packet rtcp.Packet) {
	announced, err := hrd.Announced(packet, t.stats.SSRC)
	switch {
	case errors.Is(err, hrd.ErrOtherPacket):
	case err != nil:
		t.stats.BucketsIgnored++
	default:
		t.stats.BucketsReceived++
		t.buckets.Add(announced)
	}
}

// followBuckets takes pieces that are about to be buffered. It looks at the controller's
// measure of the link with each until the first picture, and then now and again.
func (t *videoTrack) followBuckets(pieces []piece) {
	now, b := t.now(), &t.buckets
	var link bitrate.Rate
	measures := now >= b.linkAt
	if measures && t.controller != nil {
		link = bitrate.Rate(t.controller.Stats().LinkBitrate)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if measures {
		t.link = link
	}
	if measures && t.buffer.Playing() {
		b.linkAt = now + linkInterval
	}
	if !slices.Contains(t.bucketed, t) {
		t.bucketed, b.beganAt = append(t.bucketed, t), now
	}
	b.heardAt = now
	changed := measures
	for _, p := range pieces {
		changed = len(p.Payload) > 0 && b.Reach(p.Header.Timestamp, videoClockRate) || changed
		if e := p.Early; e != nil && !b.started {
			b.ahead, b.started, changed = true, e.Started, true
			t.stats.StartupDelay = now - b.beganAt + max(0, e.Wait-e.Position)
		}
	}
	if changed {
		t.planBuffer()
		t.planPlayout()
	}
}

// planBuffer sizes the track's buffer by its own buckets, and works out the least rate for the most that it may hold.
func (t *videoTrack) planBuffer() {
	a := t.buckets.Current()
	if a.Buckets == nil {
		t.buffer.Reserve(0)
		t.stats.BufferSize, t.stats.LeastBitrate = 0, 0
		return
	}
	slowest := a.Buckets[0]
	most, largest := slowest.Rate.Bits(playout.MaxDelay), slowest.Size
	if t.buckets.ahead {
		most, largest = min(slowest.Size, stored.MaxBuffer), a.ForRate(0).Size // it is sent as slowly as it must be
	}
	least, err := a.ForBuffer(most)
	if err != nil {
		least = a.Buckets[len(a.Buckets)-1] // no rate is enough, and a faster one would not help
	}
	t.buffer.Reserve(int(largest/8+slowest.Rate.Bytes(outage)) + leastRoom)
	t.stats.BufferSize = int(hrd.Joint([]hrd.Set{t.outlook(a)}, t.link).Size / 8)
	t.stats.LeastBitrate = least.Rate.Int()
}

// outlook returns buckets for extrapolation. A live stream outruns a slow link only until its sender notices.
func (t *videoTrack) outlook(a hrd.Announcement) hrd.Set {
	if !a.Stored {
		a.Length = min(a.Length, t.rtt+detection)
	}
	return a.Set
}

// planPlayout has each track wait for the buckets of all, since their frames queue behind each other on the link.
// The sender of frames that come ahead has done the same for those.
func (s *shared) planPlayout() {
	var sets []hrd.Set
	for _, t := range s.bucketed {
		if t.buckets.loadsLink(s.now()) {
			sets = append(sets, t.outlook(t.buckets.Current()))
		}
	}
	joint := hrd.Joint(sets, s.link)
	if slowest := hrd.Joint(sets, 0); s.now()-s.bucketed[0].buckets.beganAt < settleTime && slowest.Rate > joint.Rate {
		joint = slowest
	}
	for _, t := range s.bucketed {
		switch {
		case t.buckets.loadsLink(s.now()):
			t.waitFor(joint)
		case s.now()-t.buckets.heardAt < idleAfter:
			t.waitFor(hrd.Bucket{})
		}
	}
}

func (t *videoTrack) waitFor(b hrd.Bucket) {
	wait := func(bits float64) time.Duration {
		return b.Rate.TimeFor(int(min(bits, b.Rate.Bits(playout.MaxAskedDelay)) / 8))
	}
	t.buffer.Plan(b.Rate, wait(b.Fullness), wait(b.Size))
	t.stats.PlayoutFloor = wait(b.Size)
	if !t.buffer.Playing() && !t.buckets.ahead {
		t.stats.StartupDelay = wait(b.Fullness)
	}
}

func (b *buckets) loadsLink(now time.Duration) bool {
	return b.Current().Buckets != nil && !b.ahead && now-b.heardAt < idleAfter
}
