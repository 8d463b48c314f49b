package vp8

import (
	"image"
	"math"

	"github.com/vtpeer/vtpeer/internal/video/complexity"
)

// quantizerSteps is the step size of luma AC coefficients at each of libvpx's quantizers.
var quantizerSteps = [64]float64{
	4, 5, 6, 7, 8, 9, 11, 12, 13, 14, 16, 17, 19, 21, 22, 23,
	24, 25, 27, 28, 29, 30, 31, 32, 33, 34, 35, 37, 39, 41, 43, 45,
	47, 49, 51, 53, 55, 57, 60, 64, 68, 72, 78, 84, 90, 96, 102, 108,
	114, 122, 131, 140, 149, 158, 167, 177, 189, 201, 213, 225, 239, 254, 269, 284,
}

// quantizer picks each frame's quantizer so that every frame is near its size.
// libvpx's own rate control meets the average, but does not look at a picture
// before it codes it: a scene cut comes out at five times the size, and holds
// up the frames behind it.
//
// All sizes, steps and changes here are logarithms. A frame grows with the
// change in the picture, shrinks with the step, and pays once more for a step
// finer than the last, since it must then sharpen what is already there.
type quantizer struct {
	// last is the survey of the picture before.
	last   *complexity.Survey
	frames int
	// current is the last frame's quantizer, and size what a frame of the usual change takes at it.
	current     int
	size, usual float64

	// Of the frame being coded: how much finer its step is, and how far its change is above the usual.
	finer, unusual float64
	// fresh is set if it cannot be predicted from the frame before.
	fresh bool
}

// The model was fitted to webcam, panning and synthetic video from 350 kbit/s to 2 Mbit/s.
const (
	stepCost, sharpenCost, changeCost = 1.2, 0.9, 0.85
	// learning and habit are the weights of the latest frame in size and in usual.
	learning, habit = 0.55, 0.2

	// cutChange times the usual change is a scene cut.
	cutChange = 2.7
	// A fresh picture may take this many frames' bytes.
	keyFrameShare, cutShare = 2.5, 1.7
	// A fresh picture takes about intraCost x detail x pixels / step^intraStepCost bytes.
	intraCost, intraStepCost = 0.21, 0.7
	// finestFresh keeps a fresh picture from coding its noise, which the model does not foresee.
	finestFresh = 13.0
	// safeShare is how much of a hard limit to aim at.
	safeShare = 0.85
)

// choose sets the quantizer for a picture that should take bytes, and must take no more than most.
func (q *quantizer) choose(picture *image.YCbCr, survey *complexity.Survey, bytes, most float64, keyFrame bool) {
	detail := q.look(survey, keyFrame)
	goal, before := math.Log(min(bytes, max(1, safeShare*most))), math.Log(quantizerSteps[q.current])
	stepFor := func(share float64) float64 { return freshStep(picture, detail, min(share*bytes, safeShare*most)) }
	switch {
	case keyFrame:
		q.current = nearestQuantizer(stepFor(keyFrameShare))
	case q.fresh:
		q.current = nearestQuantizer(max(before, stepFor(cutShare)))
	default:
		// A picture that hardly changed is mostly a repeat, and a finer step would only be undone.
		expected := q.size + changeCost*max(q.unusual, q.unusual/3)
		q.current = nearestQuantizer(before - (goal-expected)/(stepCost+sharpenCost))
	}
	q.finer = before - math.Log(quantizerSteps[q.current])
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

// freshStep returns the step at which a picture that cannot be predicted takes so many bytes.
func freshStep(picture *image.YCbCr, detail, bytes float64) float64 {
	pixels := float64(picture.Rect.Dx() * picture.Rect.Dy())
	return max(math.Log(finestFresh), math.Log(intraCost*detail*pixels/bytes)/intraStepCost)
}

// coarsen answers a frame that came to excess times its limit.
func (q *quantizer) coarsen(excess float64) {
	was, cost := math.Log(quantizerSteps[q.current]), stepCost
	if q.fresh {
		cost = intraStepCost
	}
	q.current = max(q.current+1, nearestQuantizer(was+math.Log(excess/safeShare)/cost))
	q.finer -= math.Log(quantizerSteps[q.current]) - was
}

// learn takes the size that the frame came to.
func (q *quantizer) learn(bytes int) {
	shift := habit * q.unusual
	q.usual += shift
	if q.fresh {
		return
	}
	q.size += stepCost * q.finer
	seen := math.Log(float64(max(1, bytes))) - sharpenCost*q.finer - changeCost*q.unusual
	q.size += learning*(seen-q.size) + changeCost*shift
}

func nearestQuantizer(step float64) (quantizer int) {
	for quantizer < len(quantizerSteps)-1 && 2*step > math.Log(quantizerSteps[quantizer]*quantizerSteps[quantizer+1]) {
		quantizer++
	}
	return quantizer
}
