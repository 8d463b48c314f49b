package sender

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// buckets is a budget.Buffer that holds a track to leaky buckets, and announces them to the peer.
type buckets struct {
	track   *track
	promise hrd.Promise
	// captured is the time of the picture at hand.
	captured time.Time
	// unannounced is set while the peer has not been sent the latest buckets.
	unannounced bool
}

func (b *buckets) Room(p budget.Picture) budget.Room {
	b.captured = p.Captured
	if b.promise.Plan(p.Captured.Sub(b.track.epoch), p.Steady, max(p.Lead, hrd.Lead(p.Interval))) {
		b.unannounced = true
	}
	return budget.Room{Most: b.promise.Room()}
}

func (b *buckets) Drained() bool { return b.promise.Full() }

// Take tells the peer of new buckets before the frame leaves. One that does not fit gets wider ones.
func (b *buckets) Take(bytes int, _ codec.Quality) {
	if bytes > b.promise.Room() {
		b.promise.Widen(bytes)
		b.unannounced = true
	}
	if t := b.track; b.unannounced && t.terms().isBound() {
		announcement := hrd.Announcement{From: t.timestamp(b.captured), Set: b.promise.Set()}
		b.unannounced = t.connection.WriteRTCP([]rtcp.Packet{announcement.Packet(t.ssrc)}) != nil
	}
	b.promise.Take(bytes)
}
