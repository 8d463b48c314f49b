package report

import (
	"fmt"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
)

// Recovery is the first plan of a recovery from a link drop. Its rates are of video payload.
type Recovery struct {
	FromBitrate       int     `json:"from_bitrate"`
	ToBitrate         int     `json:"to_bitrate"`
	Buffering         float64 `json:"buffering_ms"`
	UndershootBitrate int     `json:"undershoot_bitrate"`
	Undershoot        float64 `json:"undershoot_ms"`
}

// NewRecovery returns nil for the zero plan, which an end has that leaves the undershoot to its peer.
func NewRecovery(plan undershoot.Figures) *Recovery {
	if plan == (undershoot.Figures{}) {
		return nil
	}
	return &Recovery{
		FromBitrate: plan.FromBitrate, ToBitrate: plan.ToBitrate, Buffering: Milliseconds(plan.Buffering),
		UndershootBitrate: plan.UndershootBitrate, Undershoot: Milliseconds(plan.Undershoot),
	}
}

// String tells the plan in words. It is empty for nil.
func (r *Recovery) String() string {
	if r == nil {
		return ""
	}
	return fmt.Sprintf("%v fell to %v, unnoticed for %.0f ms; send %v for %.0f ms",
		bitrate.Rate(r.FromBitrate), bitrate.Rate(r.ToBitrate), r.Buffering, bitrate.Rate(r.UndershootBitrate), r.Undershoot)
}
