package ratecontrol

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

// quantizer picks each frame's quantizer so that every frame is near its size.
// A library's own rate control meets the average, but does not look at a picture
// before it codes it: a scene cut comes out at five times the size, and holds
// up the frames behind it.
//
// All sizes, steps and changes here are logarithms. A frame grows with the
// change in the picture, shrinks with the step, and pays once more for a step
// finer than the last, since it must then sharpen what is already there.
type quantizer struct {
	*Model
	// last is the survey of the picture before.
	last   *complexity.Survey
	frames int
	// current is the last frame's quantizer, and size what a frame of the usual change takes at it.
	current     int
	size, usual float64
	// recent holds the bytes of the last two frames.
	recent [2]int

	// Of the frame being coded: how much finer its step is, and how far its change is above the usual.
	finer, unusual float64
	// fresh is set if it cannot be predicted from the frame before, and cut if it is no key frame even so.
	fresh, cut bool
	// previous is the quantizer of the frame before it.
	previous int
	// It aims at so many bytes, and must take no more than most. retries counts the times that it was too large.
	aim, most float64
	retries   int
	// evenUpTo is the coarsest quantizer that it is given for the sake of an even size.
	evenUpTo int
	// finest is the lowest quantizer that it may choose.
	finest int
}

// The model was fitted to webcam, panning and synthetic video from 350 kbit/s to 2 Mbit/s.
const (
	stepCost, sharpenCost, changeCost = 1.2, 0.9, 0.85
	// learning and habit are the weights of the latest frame in size and in usual.
	learning, habit = 0.55, 0.2

	// cutChange times the usual change is a scene cut.
	cutChange = 2.7
	// A fresh picture aims at this many frames' bytes, and the frames after it sharpen it.
	keyFrameShare, cutShare = 1.6, 1.2
	// A frame of over tolerance times its aim is coded again, which takes less time than sending the excess.
	// It would also cost for long: a browser sizes its buffers by the largest frame of the last minutes.
	tolerance, maxRetries = 1.17, 2
	// A picture is all but still if it would take less than stillShare of its aim.
	stillShare = 0.4
	// intraStepCost is the stepCost of a fresh picture.
	intraStepCost = 0.7
	// finestFresh keeps a fresh picture from coding its noise, which the model does not foresee.
	finestFresh = 6.5
	// finestGap is about the difference between the finest steps.
	finestGap = 0.5
	// cautiousStep is about one quantizer.
	cautiousStep = 0.1
	// safeShare is how much of a hard limit to aim at.
	safeShare = 0.85
)

// choose sets the quantizer for a picture that should take bytes, and must take no more than most.
func (q *quantizer) choose(picture *image.YCbCr, survey *complexity.Survey, bytes, most float64, keyFrame bool) {
	detail := q.look(survey, keyFrame)
	share, before := 1.0, math.Log(q.Steps[q.current])
	if keyFrame {
		share = keyFrameShare
	} else if q.fresh {
		share = cutShare
	}
	q.previous, q.cut = q.current, q.fresh && !keyFrame
	if q.cut && q.SkipsRepeats {
		q.fresh = false // it may be only motion, which a second try would not find
	}
	safe := max(1, safeShare*most)
	q.aim, q.most, q.retries, q.evenUpTo = min(share*bytes, safe), most, 0, q.Coarsest()
	goal := math.Log(min(bytes, safe))
	switch {
	case keyFrame:
		q.current = q.Nearest(q.freshStep(picture, detail, q.aim))
	case q.fresh && q.CostlyRetries:
		// It stays as it is, since only this first try can show that the picture is predictable after all.
	case q.fresh:
		q.current = q.Nearest(max(before, q.freshStep(picture, detail, q.aim)))
	default:
		// A picture that hardly changed is mostly a repeat, and a finer step would only be undone.
		expected := q.size + changeCost*max(q.unusual, q.unusual/3)
		if expected < goal+math.Log(stillShare) {
			q.evenUpTo = q.current - 1 // or a still, for which one step is a large frame, would never sharpen
		}
		finer := (goal - expected) / (stepCost + sharpenCost)
		if q.CostlyRetries { // one small frame may be a repeat, and there is no mending a step too far
			spare := goal - math.Log(float64(max(1, q.recent[0], q.recent[1])))
			finer = min(finer, max(cautiousStep, spare/(stepCost+sharpenCost)))
		}
		q.current = q.Nearest(before - finer)
	}
	q.current = max(q.current, q.finest)
	q.finer = before - math.Log(q.Steps[q.current])
	if q.fresh {
		q.size = goal - 1 // a guess, which the next frames correct
	}
}

// look judges how a picture differs from the last, and returns its detail.
func (q *quantizer) look(survey *complexity.Survey, keyFrame bool) (detail float64) {
	change, detail := survey.Change(q.last), survey.Detail()
	q.last = survey
	q.frames++
	if q.frames <= 2 {
		q.usual = math.Log(change)
	}
	q.unusual = math.Log(change) - q.usual
	q.fresh = keyFrame || q.unusual > math.Log(cutChange) && change > detail
	return detail
}

// revise takes the size that the frame came to, and reports whether it is to be coded again at another quantizer.
func (q *quantizer) revise(bytes int) bool {
	size, was := float64(bytes), q.current
	switch {
	case q.cut && q.retries == 0 && q.current > q.previous && size < stillShare*q.aim:
		q.current, q.fresh = q.previous, false // it was no cut but motion, such as scrolling, and could be predicted
	case q.current < q.Coarsest() && (size > q.most || q.isUneven(size)):
		q.fresh = q.fresh || q.cut && q.SkipsRepeats && size > cutChange*q.aim
		q.current = max(q.current+1, min(q.coarser(size/q.aim), q.evenUpTo))
	default:
		return false
	}
	q.finer -= math.Log(q.Steps[q.current] / q.Steps[was])
	q.retries++
	return true
}

// coarser returns the quantizer for a frame that came to excess times its aim.
func (q *quantizer) coarser(excess float64) int {
	after := func(cost float64) int {
		return q.Nearest(math.Log(q.Steps[q.current]) + math.Log(excess)/cost)
	}
	switch {
	case q.fresh:
		return after(intraStepCost)
	case q.current < q.previous:
		return min(after(stepCost+sharpenCost/2), q.previous) // the excess may all be sharpening
	default:
		return after(stepCost)
	}
}

// isUneven reports whether a frame is so far over its aim that a coarser one would be better.
func (q *quantizer) isUneven(size float64) bool {
	// The finest steps are far apart, and so are the sizes that they give.
	gap := math.Pow(1+finestGap/q.Steps[q.current], stepCost)
	if q.CostlyRetries && q.current < q.previous && !q.fresh {
		return false // it has sharpened the picture, which a second try would undo
	}
	allowed := tolerance
	if !q.fresh {
		allowed = max(allowed, q.Tolerance)
	}
	return size > allowed*gap*q.aim && q.retries < maxRetries && q.current < q.evenUpTo
}

// learn takes the size that the frame came to.
func (q *quantizer) learn(bytes int) {
	q.recent = [2]int{bytes, q.recent[0]}
	shift := habit * q.unusual
	q.usual += shift
	if q.fresh {
		return
	}
	q.size += stepCost * q.finer
	seen := math.Log(float64(max(1, bytes))) - sharpenCost*q.finer - changeCost*q.unusual
	q.size += learning*(seen-q.size) + changeCost*shift
}
