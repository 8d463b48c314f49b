package tmmbr

import "time"

// Plan is how a recovery was first meant to go, before the measured backlog corrected it.
// Rates are of video payload, in bits per second.
type Plan struct {
	// The link fell from one rate to the other.
	FromBitrate, ToBitrate int
	// Buffering is how long that went unnoticed, while a backlog grew.
	Buffering time.Duration
	// UndershootBitrate is to be held for Undershoot, which drains the backlog.
	UndershootBitrate int
	Undershoot        time.Duration
}
