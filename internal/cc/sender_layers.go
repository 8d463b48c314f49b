package cc

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/layers"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// ChooseLayer returns the index of the payload rate to send at, or -1 with none, and makes the highest the Desired one.
func (s *Sender) ChooseLayer(now time.Duration, rates []int) int {
	if len(rates) == 0 {
		return -1
	}
	s.Desired = bitrate.Rate(max(1, slices.Max(rates)))
	// The target dips at every hint of trouble, which only an encoder can follow. A layer gives
	// way to those dips once the viewer would see the trouble.
	room := layers.Room{Rate: s.stats.Target, Troubled: s.troubled()}
	if s.stats.Queue < tuning.HopelessBacklog && s.overdue < tuning.HopelessBacklog {
		room.Rate = s.stats.Sustained
	}
	return s.layers.Choose(now, room, rates)
}
