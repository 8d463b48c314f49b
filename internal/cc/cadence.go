package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Cadence spaces RTCP out where little media flows, so that it does not crowd
// a thin link. The zero value is ready for use.
type Cadence struct {
	media filter.Rate
	// peak falls slowly, since a peer takes feedback that is suddenly late for an outage.
	peak bitrate.Rate
	at   time.Duration
	// sentAt is nil until a message has gone.
	sentAt *time.Duration
}

// OnMedia counts a packet that the RTCP is about.
func (c *Cadence) OnMedia(size int) { c.media.Add(size) }

// Due reports whether a message with a given shortest interval may be sent.
func (c *Cadence) Due(now, shortest time.Duration) bool {
	if c.sentAt == nil {
		c.peak, c.at = tuning.FullCadence, now
		return true
	}
	c.peak, c.at = max(c.media.Value(now), c.peak.Times(filter.Decay(now-c.at, tuning.IdleAfter))), now
	stretch := filter.Clamp(float64(tuning.FullCadence/max(c.peak, 1)), 1, tuning.MaxStretch)
	return now-*c.sentAt >= filter.Scale(shortest, stretch)-tuning.PollInterval/2
}

// OnSent notes that a message has gone.
func (c *Cadence) OnSent(now time.Duration) { c.sentAt = &now }
