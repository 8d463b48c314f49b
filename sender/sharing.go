package sender

import (
	"math"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/bitrate"
	"github.com/vtpeer/vtpeer/internal/statmux"
)

// sharing divides the controller's target among a Sender's video tracks.
type sharing struct {
	controller Controller
	epoch      time.Time

	mu     sync.Mutex
	mux    statmux.Mux
	tracks []*track
}

func (s *sharing) add(t *track, options VideoOptions) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t.sharing, t.share, s.tracks = s, s.mux.Add(options.Priority, options.LookAhead), append(s.tracks, t)
}

// several reports whether there is anything to share.
func (s *sharing) several() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.tracks) > 1
}

// look takes the bits that a picture needs, as soon as it is captured.
func (s *sharing) look(t *track, bits float64) (hard bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.epoch)
	s.update(now)
	if hard = t.share.Look(now, bits); hard {
		s.update(now)
	}
	return hard
}

func (s *sharing) update(now time.Duration) {
	s.mux.Update(now, bitrate.Rate(max(0, s.controller.TargetBitrate())))
	if controller, ok := s.controller.(weighingController); ok && len(s.tracks) > 1 {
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
	if _, weighs := s.controller.(weighingController); !weighs && len(s.tracks) > 1 && frame > 0 && part > 0 {
		frame = part // such a controller can only say when to skip
	}
	return frame, part
}

// order holds a frame to the track's coded-picture buffer, which a track that shares nothing does without.
func (s *sharing) order(t *track, hard bool, bytes float64) statmux.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.buffers(t) {
		return statmux.Order{Aim: bytes, Most: math.MaxInt}
	}
	return t.share.Order(time.Since(s.epoch), hard, bytes)
}

func (s *sharing) buffers(t *track) bool { return len(s.tracks) > 1 && t.share.Rate() > 0 }

func (s *sharing) drained(t *track) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.buffers(t) || t.share.Drained()
}

func (s *sharing) onCoded(t *track, bytes, quantizer int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.buffers(t) {
		t.share.OnCoded(bytes, quantizer)
	}
}
