package sender

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// bucket is a budget.Buffer that keeps an encoder from running far ahead of its rate.
type bucket struct {
	epoch time.Time
	limit hrd.Limit
}

func (b *bucket) Room(p budget.Picture) budget.Room {
	b.limit.Advance(p.Captured.Sub(b.epoch), p.Steady, hrd.LeadBeside(p.Interval, p.Steady, p.Others))
	return budget.Room{Most: b.limit.Room()}
}

func (b *bucket) Drained() bool                   { return b.limit.Full() }
func (b *bucket) Take(bytes int, _ codec.Quality) { b.limit.Take(bytes) }

// announcer measures the leaky buckets of whatever a live track sends, and tells the peer.
type announcer struct {
	track *videoTrack
	live  hrd.Live
	// unsent is set while the peer has not been sent the latest buckets.
	unsent bool
}

// onFrame comes before the frame leaves, so that its buckets arrive first.
func (a *announcer) onFrame(bytes int, captured time.Time) {
	t := a.track
	if a.live.Add(hrd.Frame{At: captured.Sub(t.epoch), Bits: 8 * int64(bytes)}, t.share.rate()) || a.unsent {
		a.unsent = t.announce(hrd.Announcement{From: t.timestamp(captured), Set: a.live.Set()}) != nil
	}
}

func (t *track) announce(a hrd.Announcement) error {
	return t.connection.WriteRTCP([]rtcp.Packet{a.Packet(t.ssrc)})
}
