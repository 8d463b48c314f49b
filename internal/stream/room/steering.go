package room

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/stream/room/plan"
)

const (
	// sharedKeyInterval is the least time between the key frames that one viewer makes the others take.
	sharedKeyInterval = 2 * time.Second
	// Stills are asked for no more often than takes stillShare of their stream, but at least every longestStillInterval.
	stillShare           = 0.05
	longestStillInterval = 10 * time.Second
	// staleStill is the age from which a new one is worth waiting for.
	staleStill = time.Second

	// From audibleLoss, sound is sent twice, on a link that sustains roomForCopies.
	audibleLoss   = 0.01
	roomForCopies = 300 * bitrate.Kbps
)

// steering is what control keeps for a slot's present track.
type steering struct {
	// video is nil for sound, and until the first round of control.
	video *plan.Video
	// checked is the last format that was checked against the viewer's.
	checked *forward.Format
	// still is the last that was sent, and keyAskAt when the viewer may have another key frame made.
	still    *forward.Still
	keyAskAt time.Duration
}

// assign fills the slot with a track, or empties it. It needs the room's lock.
func (s *slot) assign(t *track) {
	if t == s.source {
		return
	}
	if s.source != nil {
		s.source.detach(s)
	}
	s.source, s.steering = t, steering{}
	s.mu.Lock()
	s.splicer.Stop()
	s.mu.Unlock()
	s.shown = Slot{Mid: s.shown.Mid, Kind: s.shown.Kind}
	if t != nil {
		t.attach(s)
		s.shown.Member, s.shown.Index = t.owner.id, t.index
	}
}

// isServed reports whether the slot has a track that is being published, in a codec that the viewer takes.
func (s *slot) isServed() bool {
	t := s.source
	if t == nil || len(t.encodings) == 0 {
		return false
	}
	if t.format != s.checked {
		s.checked, s.shown.Problem = t.format, s.problemWith(t)
		if s.shown.Problem != "" {
			s.member.Log.Warn("a track cannot be passed on", "kind", s.kind.String(), "reason", s.shown.Problem)
		}
	}
	return s.shown.Problem == ""
}

// steerSound always sends it, and twice over where the link loses packets that it had room for.
func (s *slot) steerSound(link plan.Link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.splicer.Select(s.source.byID[s.source.encodings[0].ID].Stream, codec.MaxLayers)
	s.redundant = s.loss >= audibleLoss && link.Backlog < tuning.DeepQueue && link.Sustained >= roomForCopies
}

// observe brings the slot's plan up to date with its track, and returns it with the viewer's loss.
func (s *slot) observe(now time.Duration) (_ *plan.Video, loss float64) {
	if s.video == nil {
		s.video = plan.NewVideo(now)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.video.Encodings, s.video.Flowing = s.source.encodings, s.source.idOf(s.splicer.Flowing())
	return s.video, s.loss
}

// steerVideo carries the plan out. echo is how long the viewer takes to answer what is written now.
func (s *slot) steerVideo(now, echo time.Duration) {
	chosen := s.source.byID[s.video.Encoding]
	s.shown.Limited = s.video.Limited()

	s.mu.Lock()
	var needsKey bool
	if s.video.Stills {
		s.splicer.Select(nil, 0)
		needsKey = s.offerStill(now, chosen.still)
	} else {
		s.splicer.Select(chosen.Stream, s.video.Layer)
		needsKey = s.splicer.Waiting(now) || s.answersKeyRequest(now, echo)
	}
	s.splicer.Trickle(now, s.video.StillRate())
	s.stats.TargetBitrate, s.stats.QualityLimitationReason = s.video.Share.Target.Int(), limitation(s.shown.Limited)
	s.stats.FrameWidth, s.stats.FrameHeight = chosen.size.X, chosen.size.Y
	s.mu.Unlock()
	if needsKey {
		s.source.owner.wantKeyFrame(chosen)
	}
}

// answersKeyRequest reports whether to pass on one of the viewer's own. It needs the slot's lock.
func (s *slot) answersKeyRequest(now, echo time.Duration) bool {
	if s.keyAt > 0 && s.askedAt-s.keyAt < echo {
		s.keyWanted = false // it left before the last key frame could arrive
	}
	if !s.keyWanted || now < s.keyAskAt {
		return false
	}
	if len(*s.source.outlets.Load()) > 1 {
		s.keyAskAt = now + sharedKeyInterval
	}
	return true
}

// offerStill begins to send one if it is time to, or reports whether to ask for one. It needs the slot's lock.
func (s *slot) offerStill(now time.Duration, latest *forward.Still) (needsKey bool) {
	rate := s.video.StillRate()
	if rate == 0 || s.splicer.Trickling() {
		return false
	}
	if latest != nil && latest != s.still && now-latest.Arrived < staleStill {
		s.still = latest
		s.splicer.BeginStill(now, latest, rate)
		return false
	}
	if latest == nil {
		return true
	}
	// The interval counts from the stream's last key frame, so all viewers of stills share one.
	affordable := s.source.encodings[0].Full().Times(stillShare).TimeFor(latest.Size)
	return now-latest.Arrived >= filter.Clamp(affordable, sharedKeyInterval, longestStillInterval)
}
