package cc

import (
	"fmt"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/pacer"
)

// Bounds are payload rates for all video together.
type Bounds struct{ Min, Start, Max bitrate.Rate }

// DefaultBounds suit a camera at 640x480.
var DefaultBounds = Bounds{Min: 50 * bitrate.Kbps, Start: 300 * bitrate.Kbps, Max: 3 * bitrate.Mbps}

// Check says what is wrong with the bounds, if anything.
func (b Bounds) Check() error {
	switch {
	case b.Min < bitrate.Kbps:
		return fmt.Errorf("the minimum bitrate, %.0f bit/s, is below 1 kbit/s", float64(b.Min))
	case b.Min > b.Max:
		return fmt.Errorf("the minimum bitrate, %v, is above the maximum, %v", b.Min, b.Max)
	case b.Start < b.Min || b.Start > b.Max:
		return fmt.Errorf("the start bitrate, %v, is outside %v to %v", b.Start, b.Min, b.Max)
	}
	return nil
}

// Config is common to both ends.
type Config struct {
	Bounds
	// Classic follows the published equations and nothing else.
	Classic bool
	// Frugal sends fewer reports and probes, and sets fewer timers.
	Frugal bool
	// Without turns mechanisms off, to show what each is worth.
	Without Mechanisms
	// Epoch is the wall-clock time at time zero, for reports.
	Epoch time.Time
}

// Kind is what a stream or packet carries.
type Kind = pacer.Kind

// The kinds. Repair covers retransmissions, FEC and padding.
const (
	Audio  = pacer.Audio
	Repair = pacer.Repair
	Video  = pacer.Video
)

// Stream is what SDP settled for one RTP stream.
type Stream struct {
	SSRC      uint32
	Kind      Kind
	ClockRate uint32
	// TMMBR and REMB say which requests may be sent.
	TMMBR, REMB bool
	// Undershoots is set where both ends agreed that the sender drains backlogs.
	Undershoots bool
	// Feedback is set where the sender gets per-packet feedback.
	Feedback bool
}
