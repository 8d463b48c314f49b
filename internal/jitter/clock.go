// Package jitter puts packets back in order, and releases them on a playout
// clock. Its buffers are plain state machines; times are durations since any fixed moment.
package jitter

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
)

// Frame is a video frame or a piece of sound, in playout order.
type Frame struct {
	Data []byte
	// Captured is on the local clock, as if the first packet had taken no time.
	// Streams that are in sync share one such clock.
	Captured time.Duration
	// Orientation is the last one that a video stream gave.
	Orientation byte
	// Mark is that of a key frame from a channel.
	Mark fastjoin.Mark
	// Superseded is set if a video frame is long overdue and the next is due too, so that it would never be seen.
	Superseded bool
	// Parts takes the place of Data in lattice mode. The last is the frame's own, and earlier ones may be overdue.
	Parts []Part

	// Gap is the length of sound that has no packet. Data, if set, is the packet
	// after it, which may hold a copy. Silence is set if none was sent.
	Gap     time.Duration
	Silence bool

	// stamped is the capture time on the stream's own clock.
	stamped time.Duration
}

// clock relates a stream's timestamps to local time.
type clock struct {
	rate    uint32
	started bool
	// latest is the newest timestamp, and origin the capture time of timestamp zero.
	latest int64
	origin time.Duration
	// quickest is the least time from capture to arrival of any packet, allowing for drift since heardAt.
	quickest, heardAt time.Duration
	playout           playout.Clock
	playing           bool
	// framedAt is when the last frame became whole.
	framedAt time.Duration
	// planned is how long the sender holds a frame's last part back, which is no delay of the path.
	planned time.Duration

	waits repairWaits
	synced
}

// maxClockJump is the most by which a packet may be earlier or later than all
// before it. Beyond that, the sender has restarted its timestamps.
const maxClockJump = 2 * time.Minute

// onPacket returns a packet's capture time.
func (c *clock) onPacket(now time.Duration, timestamp uint32) time.Duration {
	c.latest = wrap.Nearest(c.latest, timestamp)
	if transit := now - c.captured(timestamp); !c.started || (transit-c.quickest).Abs() > maxClockJump {
		c.origin += transit - c.quickest
		c.started, c.reported = true, false
	}
	captured := c.captured(timestamp)
	c.quickest, c.heardAt = min(c.quickest+(now-c.heardAt)/maxDrift, now-captured), now
	return captured
}

func (c *clock) captured(timestamp uint32) time.Duration {
	return c.origin + rtptime.MediaTime(wrap.Nearest(c.latest, timestamp), c.rate)
}

// onFrame takes a frame that is whole now, and returns when to play it.
func (c *clock) onFrame(now, captured time.Duration) time.Duration {
	c.playout.Repair = c.waits.needed(now)
	c.playout.OnFrame(now, captured)
	c.playing, c.framedAt = true, now
	return c.playout.Due(captured)
}

// Bound takes the sender's playout-delay extension.
func (c *clock) Bound(bounds playout.DelayBounds) { c.playout.Bounds = &bounds }

// Due returns when the frame with a timestamp would be played, once any has come.
func (c *clock) Due(timestamp uint32) (time.Duration, bool) {
	return c.playout.Due(c.captured(timestamp)), c.playing
}

// Delay returns the time from a frame's capture until now, less the quickest transit seen.
func (c *clock) Delay(now time.Duration, f Frame) time.Duration { return now - f.stamped - c.quickest }

// Playing reports whether any frame has been given its time.
func (c *clock) Playing() bool { return c.playing }
