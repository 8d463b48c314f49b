package sender

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/budget/statmux"
)

const (
	// leadFrames is how far a lone video may run ahead of its rate. A receiver waits about that long.
	leadFrames = 2.2
	// Sources that are faster or slower than this get the same time.
	shortestFrame, longestFrame = time.Second / 30, time.Second / 10
	// maxCatchUp is how far a controller lets one frame exceed the target, to make up for smaller ones.
	maxCatchUp = 1.15
)

// budget is what one frame may take.
type budget struct {
	statmux.Order
	rate     bitrate.Rate
	keyFrame bool
}

// nextRate returns the rate for a frame that was just captured, or zero to skip it, and the track's steady rate.
func (t *track) nextRate() (frame, steady bitrate.Rate) {
	frame, steady = t.sharing.rates(t)
	t.count(func(s *TrackStats) {
		if s.TargetBitrate = steady.Int(); frame == 0 {
			s.FramesSkipped++
		}
	})
	return frame.Times(t.mediaShare()), max(steady, frame/maxCatchUp)
}

// plan holds a frame to the controller's rate, the track's buckets and its coded-picture buffer.
func (t *track) plan(captured time.Time, interval time.Duration, hard, newSize bool) (b budget, ok bool) {
	keyFrame := newSize || t.keyIsDue()
	if keyFrame {
		t.sharing.harden(t)
	}
	rate, steady := t.nextRate()
	if rate == 0 {
		return b, false
	}
	lead := time.Duration(leadFrames * float64(max(shortestFrame, min(interval, longestFrame))))
	lead = max(lead, interval*4/3) // a slow source must still be able to use its rate
	if t.sharing.several() {
		lead = max(lead, statmux.Delay)
	}
	t.unannounced = t.promise.Plan(captured.Sub(t.epoch), steady, lead) || t.unannounced

	b = budget{t.sharing.order(t, hard || keyFrame, rate, steady, interval), rate, keyFrame}
	b.Most = min(b.Most, t.promise.Room())
	if b.Least = min(b.Least, b.Most); b.Wait {
		t.count(func(s *TrackStats) { s.FramesSkipped++ })
	}
	return b, !b.Wait
}

// admit reports whether a frame may be sent, and tells the peer of new buckets before it is.
// One that is too large even at its coarsest waits until nothing is ahead of it, and then gets wider buckets.
func (t *track) admit(b budget, captured time.Time, bytes int) bool {
	if bytes > b.Most && (!t.promise.Full() || !t.sharing.drained(t)) {
		t.count(func(s *TrackStats) { s.FramesSkipped++ })
		return false
	}
	if bytes > t.promise.Room() {
		t.promise.Widen(bytes)
		t.unannounced = true
	}
	if t.unannounced && t.local.bound.Load() != nil {
		announcement := hrd.Announcement{From: t.timestamp(captured), Set: t.promise.Set()}
		t.unannounced = t.connection.WriteRTCP([]rtcp.Packet{announcement.Packet(t.ssrc)}) != nil
	}
	t.promise.Take(bytes)
	return true
}
