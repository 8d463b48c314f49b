package sender

import (
	"math"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/statmux"
)

// sharing divides the controller's target among a Sender's video tracks.
type sharing struct {
	controller Controller
	epoch      time.Time

	mu     sync.Mutex
	mux    statmux.Mux
	tracks []*track
	// asked is set once a track has options for sharing. Until then a controller that takes no weights shares in its own way.
	asked bool
}

func (s *sharing) add(t *track, options VideoOptions) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t.sharing, t.share, s.tracks = s, s.mux.Add(options.Priority, options.LookAhead), append(s.tracks, t)
	s.asked = s.asked || options.Priority > 0 || options.LookAhead > 0
}

func (s *sharing) byNeed() bool {
	_, weighs := s.controller.(weighingController)
	return len(s.tracks) > 1 && (weighs || s.asked)
}

// several reports whether there is anything to share.
func (s *sharing) several() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byNeed()
}

// tell gives the mux news of a picture, and shares the target anew.
func (s *sharing) tell(news func(now time.Duration)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.epoch)
	s.update(now)
	news(now)
	s.update(now)
}

// harden says that a track's next frame is a key frame.
func (s *sharing) harden(t *track) {
	if s.several() {
		s.tell(t.share.Harden)
	}
}

func (s *sharing) update(now time.Duration) {
	s.mux.Update(now, bitrate.Rate(max(0, s.controller.TargetBitrate())))
	if controller, ok := s.controller.(weighingController); ok && s.byNeed() {
		for _, t := range s.tracks {
			controller.SetWeight(t.ssrc, float64(t.share.Rate()))
		}
	}
}

// rates returns the rate for a track's next frame, or zero to skip it, and the track's part of the target.
func (s *sharing) rates(t *track) (frame, part bitrate.Rate) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.epoch)
	if t.local.bound.Load() != nil {
		t.share.Want(now)
	}
	s.update(now)
	frame, part = bitrate.Rate(max(0, s.controller.FrameBitrate(t.ssrc))), t.share.Rate()
	switch _, weighs := s.controller.(weighingController); {
	case weighs || len(s.tracks) == 1 || frame == 0:
	case s.asked && part > 0:
		frame = part // such a controller can only say when to skip
	default:
		part = frame
	}
	return frame, part
}

// order holds a frame to the track's coded-picture buffer. A track does without if it shares nothing, or its frames outlast the buffer.
func (s *sharing) order(t *track, hard bool, rate, steady bitrate.Rate, interval time.Duration) statmux.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.buffers(t) {
		t.share.Drain(max(0, steady-t.share.Rate()).Bytes(interval))
		// Even where it is not obeyed, the order lets a still picture give up its floor.
		if order := t.share.Order(time.Since(s.epoch), hard, rate.Bytes(interval)); interval <= statmux.Delay {
			return order
		}
	}
	return statmux.Order{Aim: rate.Bytes(interval), Most: math.MaxInt}
}

func (s *sharing) buffers(t *track) bool { return s.byNeed() && t.share.Rate() > 0 }

func (s *sharing) drained(t *track) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.buffers(t) || t.share.Drained()
}

// onCoded reports whether the track is simple, so that its low rate is no want.
func (s *sharing) onCoded(t *track, bytes, quantizer int) (simple bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.buffers(t) {
		t.share.OnCoded(bytes, quantizer)
	}
	return t.share.State() == statmux.Simple
}
