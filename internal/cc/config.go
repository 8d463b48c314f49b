package cc

import (
	"fmt"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const (
	// ReportInterval is the time between reports on video. It is short because
	// reports time the backlog, and an error there is multiplied in the undershoot.
	ReportInterval = 100 * time.Millisecond
	// FeedbackInterval is the time between per-packet feedback messages.
	FeedbackInterval = 40 * time.Millisecond

	// AssumedRTT stands in until one is measured.
	AssumedRTT = 100 * time.Millisecond
	// idleAfter is when a video stream that has stopped leaves its share to the others.
	idleAfter = 2 * time.Second
	// leastRate keeps an estimate from falling so low that nothing is left to measure.
	leastRate = 30 * bitrate.Kbps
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
	// Without turns mechanisms off, to show what each is worth.
	Without Mechanisms
	// Epoch is the wall-clock time at time zero, for reports.
	Epoch time.Time
}

// Video is taken to come at 30 frames a second, each in two packets or more, the last one half full.
const leastPackets, partPackets = 60, 15

// packetRate is about how many packets a second carry video at a payload rate.
func packetRate(video bitrate.Rate) float64 {
	return max(leastPackets, video.Bytes(time.Second)/mtu.MaxPayload+partPackets)
}

// headerRate is what the headers of those packets cost.
func headerRate(video bitrate.Rate, overhead int) bitrate.Rate {
	return bitrate.Rate(8 * float64(overhead) * packetRate(video))
}

// payloadRate takes that cost off again. At very low rates frames are skipped, and their headers with them.
func payloadRate(wire bitrate.Rate, overhead int) bitrate.Rate {
	each := bitrate.Rate(8 * overhead)
	return max(wire/2, min(wire-each*leastPackets, (wire-each*partPackets)/(1+each/(8*mtu.MaxPayload))))
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

func clamp[T time.Duration | float64](value, low, high T) T { return max(low, min(value, high)) }
