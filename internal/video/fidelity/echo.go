package fidelity

import (
	"image"
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Echo finds out whether the pictures that come back are those that were sent,
// by their content. It is safe for concurrent use, and the zero value is ready.
type Echo struct {
	mu   sync.Mutex
	sent ring.Queue[*sent]
	size image.Point

	shown, tried int
	scaler       picture.Scaler
	mean         mean
	delays       ring.Queue[time.Duration]
}

type sent struct {
	sample
	captured time.Time
}

const (
	// maxSent is five seconds of pictures, and maxDelays twenty minutes of measures.
	maxSent, maxDelays = 150, 3600
	// likeness is the error, 24 dB, beyond which two pictures are not the same one.
	likeness = 256
	// maxTries is how many pictures are tried before the peer is taken not to echo.
	maxTries = 30
)

func (e *Echo) gaveUp() bool { return e.tried >= maxTries && e.mean.count < e.tried/2 }

// OnSent takes each picture of the source.
func (e *Echo) OnSent(p *image.YCbCr, captured time.Time) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.gaveUp() {
		e.sent = ring.Queue[*sent]{}
		return
	}
	var s *sent
	if e.sent.Len() == maxSent {
		s = e.sent.Pop()
	} else {
		s = new(sent)
	}
	s.take(p)
	s.captured, e.size = captured, p.Rect.Size()
	e.sent.Push(s)
}

// OnShown takes each picture that is received.
func (e *Echo) OnShown(p *image.YCbCr, now time.Time) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.shown++
	if e.shown%Every != 0 || e.sent.Len() == 0 || e.gaveUp() {
		return
	}
	var got sample
	got.take(e.scaler.Scale(p, e.size))
	distances := make([]float64, e.sent.Len())
	for i := range distances {
		distances[i] = (*e.sent.At(i)).distance(&got)
	}
	least := slices.Min(distances)
	e.tried++
	if least > likeness {
		return
	}
	e.mean.add(least)
	// A still picture, or a short loop, matches at many times, and so says nothing of the delay.
	best := slices.Index(distances, least)
	for i, distance := range distances {
		if distance < 1.2*least+0.1 && max(i-best, best-i) > 2 {
			return
		}
	}
	e.delays.Push(now.Sub((*e.sent.At(best)).captured))
	if e.delays.Len() > maxDelays {
		e.delays.Pop()
	}
}

// Result returns the echo's PSNR against the source, and the time from capture
// to its playout at the 95th percentile. Either is zero if it is not known.
func (e *Echo) Result() (psnr float64, delayP95 time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.mean.count < e.tried*3/4 {
		return 0, 0
	}
	delays := make([]time.Duration, e.delays.Len())
	for i := range delays {
		delays[i] = *e.delays.At(i)
	}
	slices.Sort(delays)
	if len(delays) > 0 {
		delayP95 = delays[(len(delays)-1)*95/100]
	}
	return e.mean.psnr(), delayP95
}
