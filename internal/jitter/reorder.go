package jitter

import (
	"cmp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// MaxHeld is how many pictures can wait for their time. A pyramid of B-frames needs three.
	MaxHeld = 4
	// maxRun is the most B-frames that encoders put in a row.
	maxRun = 16
)

// Hold is the Extra of a frame that is released before its time, since B-frames that are shown sooner need it.
// Its picture is to be kept in that place, from 0 to MaxHeld-1.
type Hold int

// Unhold is the Extra of the same frame when it is released again, with no data, and its picture is to be shown.
type Unhold int

// reorderer is a sequencer for streams that may have B-frames. It leaves others as they are.
type reorderer struct {
	*sequencer
	// held is in the order of showing.
	held []readyFrame
	// shown is the capture time of the last frame that was, if hasShown is set.
	shown    time.Duration
	hasShown bool
}

func reorders(c *codec.Codec) bool { return c != nil && c.Video != nil && c.Video.Storage.Reorders }

// neededAt returns when the first frame that is ready must be decoded.
func (r *reorderer) neededAt() (due time.Duration, waiting bool) {
	due, waiting = r.sequencer.Next()
	if !waiting || !reorders(r.ready.At(0).Codec) || len(r.held) == MaxHeld {
		return due, waiting
	}
	for i := 1; i < min(r.ready.Len(), 1+maxRun); i++ {
		later := r.ready.At(i)
		if sooner, known := r.dueOf(later); known && later.Captured < r.ready.At(0).Captured {
			due = min(due, sooner)
		}
	}
	return due, true
}

func (r *reorderer) heldIsNext() bool {
	due, waiting := r.neededAt()
	return len(r.held) > 0 && (!waiting || r.held[0].due <= due)
}

func (r *reorderer) Next() (due time.Duration, waiting bool) {
	if r.heldIsNext() {
		return r.held[0].due, true
	}
	return r.neededAt()
}

func (r *reorderer) Pop() (frame Frame) {
	if r.heldIsNext() {
		frame, r.held = r.held[0].Frame, r.held[1:]
		return r.show(frame)
	}
	needed, _ := r.neededAt()
	own, _ := r.sequencer.Next()
	frame = r.sequencer.Pop()
	if needed == own {
		return r.show(frame)
	}
	var place Unhold
	for slices.ContainsFunc(r.held, func(f readyFrame) bool { return f.Extra == place }) {
		place++
	}
	again := Frame{Frame: codec.Frame{Codec: frame.Codec}, Captured: frame.Captured, Extra: place}
	r.held = append(r.held, readyFrame{Frame: again, due: own})
	slices.SortFunc(r.held, func(a, b readyFrame) int { return cmp.Compare(a.Captured, b.Captured) })
	frame.Extra, frame.Superseded = Hold(place), true
	return frame
}

// show keeps the picture from going back in time, for B-frames that came after a later frame was due.
func (r *reorderer) show(frame Frame) Frame {
	behind := r.shown - frame.Captured
	frame.Superseded = r.hasShown && reorders(frame.Codec) && behind > 0 && behind < time.Second
	if !frame.Superseded {
		r.shown, r.hasShown = frame.Captured, true
	}
	return frame
}
