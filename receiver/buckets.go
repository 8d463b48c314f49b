package receiver

import (
	"errors"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

// linkInterval is how often the link's rate is looked up.
const linkInterval = 100 * time.Millisecond

// buckets is what a sender has promised of a video track, and the link that the promise is held against.
type buckets struct {
	set     hrd.Set
	heardAt time.Duration
	link    bitrate.Rate
	// linkAt is when to measure again. Only the reading goroutine uses it.
	linkAt time.Duration
}

func (b *buckets) leastRate() bitrate.Rate {
	if len(b.set.Buckets) == 0 {
		return 0
	}
	return b.set.Buckets[0].Rate
}

func (t *videoTrack) onAnnouncement(packet rtcp.Packet) {
	announced, err := hrd.Announced(packet, t.stats.SSRC)
	switch {
	case errors.Is(err, hrd.ErrOtherPacket):
	case err != nil:
		t.stats.BucketsIgnored++
	default:
		t.stats.BucketsReceived++
		t.setBuckets(announced.Set)
		t.planPlayout()
	}
}

func (t *videoTrack) setBuckets(set hrd.Set) {
	t.promised -= t.buckets.leastRate()
	t.buckets.set, t.buckets.heardAt = set, t.now()
	t.promised += t.buckets.leastRate()
}

// followLink looks at the controller's measure: at every packet until the first picture, and then now and again.
func (t *videoTrack) followLink() {
	now := t.now()
	if now < t.buckets.linkAt {
		return
	}
	var link bitrate.Rate
	if t.controller != nil {
		link = bitrate.Rate(t.controller.Stats().LinkBitrate)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buckets.link = link
	if t.buffer.Playing() {
		t.buckets.linkAt = now + linkInterval
	}
	if now-t.buckets.heardAt > 2*t.buckets.set.Length {
		t.setBuckets(hrd.Set{})
	}
	t.planPlayout()
}

// planPlayout gives the track its part of the link. A link that is slower than
// every bucket is not waited for, since the sender will slow down and announce others.
func (t *videoTrack) planPlayout() {
	var needed hrd.Bucket
	if least := t.buckets.leastRate(); least > 0 {
		needed = t.buckets.set.ForRate(max(least, t.buckets.link*least/t.promised))
	}
	startup, floor := needed.Rate.TimeFor(int(needed.Fullness/8)), needed.Rate.TimeFor(int(needed.Size/8))
	t.buffer.Plan(needed.Rate, startup, floor)
	t.stats.PlayoutFloor = floor
	if !t.buffer.Playing() {
		t.stats.StartupDelay = startup
	}
}
