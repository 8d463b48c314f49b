package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/layers"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// ChooseLayer returns the index of the payload rate to send at, and makes the next above it the Desired one.
func (s *Sender) ChooseLayer(now time.Duration, rates []int) (index int) {
	// The target dips at every hint of trouble, which only an encoder can follow. A layer gives
	// way to those dips once the viewer would see the trouble.
	room := layers.Room{Rate: s.stats.Target, Troubled: s.troubled()}
	if s.stats.Queue < tuning.HopelessBacklog && s.overdue < tuning.HopelessBacklog {
		room.Rate = s.stats.Sustained
	}
	index, s.Desired = s.layers.Choose(now, room, rates)
	return index
}
