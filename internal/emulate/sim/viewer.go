package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/viewer"
)

// settling is the start of a call, which the viewer's figures leave out as the rig's do.
const settling = 3 * time.Second

// watch plays what arrived to the model of a viewer.
func (c *call) watch(link netem.Spec) viewer.View {
	slices.SortFunc(c.log.sounds, func(a, b viewer.Sound) int { return cmp.Compare(a.Captured, b.Captured) })
	seen := viewer.Call{
		Sounds:    c.log.sounds,
		Delay:     link.Send.Delay + c.plan.Delay,
		RoundTrip: link.Send.Delay + link.Receive.Delay + 2*c.plan.Delay,
	}
	if c.plan.Backward {
		seen.Delay = link.Receive.Delay + c.plan.Delay
	}
	for _, f := range c.log.frames {
		arrived, whole := f.wholeAt(seen.RoundTrip)
		if !whole {
			break
		}
		seen.Frames = append(seen.Frames,
			viewer.Frame{Captured: f.captured, Arrived: arrived, Bytes: f.bytes, Repaired: f.missing > 0})
	}
	return viewer.Watch(seen)
}

// wholeAt returns when the receiver had all of a frame. The simulator sends a lost packet again only once.
// If that fails too, a second repair or a key frame is taken to come two round trips after the first NACK.
func (f *frame) wholeAt(roundTrip time.Duration) (at time.Duration, whole bool) {
	if f.awaited == 0 {
		return f.arrived, true
	}
	return max(f.arrived, f.nacked+2*roundTrip), f.nacked > 0
}

// watched is the part of a call that the viewer's figures cover. It ends where the sender pauses.
func (plan Call) watched(length time.Duration) Span {
	if plan.Pause.To > 0 {
		length = min(length, plan.Pause.From)
	}
	return Span{plan.Start + min(settling, (length-plan.Start)/2), length}
}

// ViewerIn returns what the viewer saw during a span.
func (r CallResult) ViewerIn(span Span) viewer.Figures { return r.view.During(span.From, span.To) }
