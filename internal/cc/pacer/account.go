package pacer

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Account holds an encoder to its share of the rate, by making good its misses. The zero value has no share.
type Account struct {
	share bitrate.Rate
	// debt is the bytes that the encoder has made beyond its share.
	debt float64
}

// Share returns the payload rate that the stream has.
func (a *Account) Share() bitrate.Rate { return a.share }

// SetShare keeps debt to the same length of time when the share falls: a backlog
// is measured and drained in its own right, and must not be paid for twice.
func (a *Account) SetShare(share bitrate.Rate) {
	if share < a.share {
		a.debt *= float64(share / a.share)
	}
	a.share = share
}

// Spend counts payload that the encoder has made.
func (a *Account) Spend(bytes int) { a.debt += float64(bytes) }

// Earn pays off debt for a span of time.
func (a *Account) Earn(span time.Duration) {
	if a.share > 0 {
		a.debt = filter.Clamp(a.debt-a.share.Bytes(span), -a.share.Bytes(tuning.MaxSavings), a.share.Bytes(time.Second))
	}
}

// FrameRate returns the payload rate for the next frame, or zero to skip it.
// Below floor, frames keep their size and so come less often.
func (a *Account) FrameRate(floor bitrate.Rate) bitrate.Rate {
	if a.share == 0 || a.debt > a.share.Bytes(tuning.MaxDebt) {
		return 0
	}
	return max(a.share, floor) - bitrate.Of(int(a.debt), tuning.RepayTime)
}
