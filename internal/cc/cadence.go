package cc

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Cadence spaces RTCP out where little media flows, so that it does not crowd
// a thin link. The zero value is ready for use.
type Cadence struct {
	media meter
	// peak falls slowly, since a peer takes feedback that is suddenly late for an outage.
	peak   bitrate.Rate
	at     time.Duration
	sentAt time.Duration
	sent   bool
}

const (
	// fullCadence is the least media rate that gets RTCP at its shortest interval.
	fullCadence   = 400 * bitrate.Kbps
	maxStretch    = 3
	cadenceMemory = 2 * time.Second
)

// OnMedia counts a packet that the RTCP is about.
func (c *Cadence) OnMedia(size int) { c.media.add(size) }

// Due reports whether a message with a given shortest interval may be sent.
func (c *Cadence) Due(now, shortest time.Duration) bool {
	if !c.sent {
		c.peak, c.at = fullCadence, now
		return true
	}
	c.peak = max(c.media.rate(now), c.peak.Times(math.Exp(-(now-c.at).Seconds()/cadenceMemory.Seconds())))
	c.at = now
	stretch := clamp(float64(fullCadence/max(c.peak, 1)), 1, maxStretch)
	return now-c.sentAt >= scale(shortest, stretch)-PollInterval/2
}

// OnSent notes that a message has gone.
func (c *Cadence) OnSent(now time.Duration) { c.sentAt, c.sent = now, true }
