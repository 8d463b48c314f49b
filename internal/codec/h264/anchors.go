package h264

import "github.com/vtpeer/vtpeer/internal/codec"

// slots is how many long-term references OpenH264 has.
const slots = 2

// anchors makes slots of OpenH264's long-term references, which cannot be written or chosen at will.
//
// The library has an anchor, which is the only frame that it can go back to, and at most one candidate.
// A verdict on the candidate makes it the anchor or drops it, once the frame that it came with is coded.
// So a frame that is asked of a slot is predicted from the anchor, which is the slot's frame or one that it needed.
//
// It follows the frames of layer 0 since a key frame, and counts them from 1. The zero value is just after one.
type anchors struct {
	// last is the latest frame, and lastFrameNum its frame_num. lost is set if it was taken back.
	last, lastFrameNum int
	lost               bool
	// kept is the frame in each slot.
	kept [1 + slots]int
	// markedIn is the frame that made the candidate, or zero for none.
	markedIn, candidateFrameNum int
	// marksPrevious is set once a candidate has been accepted. Until then, a frame marks itself.
	marksPrevious bool
}

// orders are what the library is told with a frame.
type orders struct {
	recover, mark bool
	verdict       verdict
	// frameNum is the candidate's.
	frameNum int
}

type verdict int

const (
	noVerdict verdict = iota
	accept
	drop
)

// plan returns the orders for the next frame.
func (a *anchors) plan(request codec.VideoRequest) orders {
	// The first frame has only the key frame to go by.
	o := orders{recover: a.last > 0 && (a.lost || request.From != codec.Previous), frameNum: a.candidateFrameNum}
	switch {
	case a.markedIn == 0:
		o.mark = a.last > 0 && !o.recover && (request.Chained || request.Keep != codec.Previous)
	case a.markedIn <= a.reliedOn(request) && (!a.lost || a.markedIn < a.last):
		o.verdict = accept
	case o.recover:
		o.verdict = drop
	}
	return o
}

// reliedOn returns a frame that the decoder must have had, for any later one to be of use.
func (a *anchors) reliedOn(request codec.VideoRequest) int {
	switch {
	case request.Chained:
		return a.last
	case request.From != codec.Previous:
		return a.kept[request.From]
	case request.Keep != codec.Previous:
		return a.kept[1+slots-request.Keep] // both slots will need it
	default:
		return 0
	}
}

// onFrame takes the frame that was coded by the plan.
func (a *anchors) onFrame(request codec.VideoRequest, o orders, frameNum int) {
	a.last++
	if o.verdict != noVerdict {
		a.markedIn, a.marksPrevious = 0, a.marksPrevious || o.verdict == accept
	}
	if o.mark {
		a.markedIn, a.candidateFrameNum = a.last, frameNum
		if a.marksPrevious {
			a.candidateFrameNum = a.lastFrameNum
		}
	}
	a.kept[request.Keep], a.lastFrameNum, a.lost = a.last, frameNum, false
}
