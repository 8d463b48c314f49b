package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// thinLink stops video on a link that cannot carry it beside the sound.
type thinLink struct {
	state state.State
	// share is what video has been left over about the last second, until at.
	share bitrate.Rate
	at    time.Duration
	// changed is when video last stopped or went on.
	changed time.Duration
}

func (t *thinLink) paused() bool { return t.state == state.VideoPaused }

// followThinLink takes the payload rate that is left for video.
func (s *Sender) followThinLink(now time.Duration, video bitrate.Rate) {
	t, least := &s.thinLink, min(tuning.LeastVideo, s.config.Min/2)
	weight := min(1, (now - t.at).Seconds())
	t.at = now
	if s.overdue > 0 || s.limits.asked == 0 {
		return // an outage says nothing of the link's rate
	}
	if !s.hasFeedback() && s.peerMeasures() && !s.limits.atLeast() {
		video = s.limits.asked // the peer sees room, so an undershoot is for another's queue
	}
	// A rich past must not put the pause off, and a brief undershoot must not bring it on.
	const richest = 5
	t.share += (min(video, richest*least) - t.share).Times(weight)
	hasSound := s.sent.soundAt > 0 && now-s.sent.soundAt < tuning.IdleAfter
	thin := t.share < least && hasSound && s.videoStreams() > 0 && now-t.changed > tuning.LeastPause
	if thin && t.state.Fire(state.LinkThinned) {
		t.changed = now
	}
	if t.paused() && (!hasSound || s.hasRoom(now, least)) {
		t.state.Fire(state.RoomFound)
		t.changed, t.share = now, 2*least
	}
}

// hasRoom reports whether the link has shown room for video, or has long shown nothing.
func (s *Sender) hasRoom(now time.Duration, least bitrate.Rate) bool {
	t := &s.thinLink
	if s.sent.probeAt <= t.changed || !s.hasFeedback() && !s.peerMeasures() {
		return now-t.changed > tuning.BlindPause
	}
	// A peer's limit stops at its own minimum, and shows room only above that.
	room := t.share > 2*least && (s.hasFeedback() || !s.limits.atLeast())
	return room && s.speechIsWhole() && now-t.changed > tuning.LeastPause
}
