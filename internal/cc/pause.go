package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// pause stops video on a link that cannot carry it beside the sound.
type pause struct {
	active bool
	// share is what video has lately been left, and changed when it last stopped or went on.
	share       bitrate.Rate
	at, changed time.Duration
	probedAt    time.Duration
}

const (
	// leastUsable is the payload rate below which video is a slide show.
	leastUsable = 20 * bitrate.Kbps
	pauseMemory = time.Second
	// leastPause keeps video from flapping, and blindPause is when to try it again on a link that cannot be measured.
	leastPause, blindPause = 2 * time.Second, 10 * time.Second

	// ProbePackets make the train by which a paused sender measures the link.
	ProbePackets = 2
	// ProbeBytes is the padding in each.
	ProbeBytes = 128
	probeGap   = linkMemory / (minTrains + 1)
)

// followPause takes the payload rate that is left for video.
func (s *Sender) followPause(now time.Duration, video bitrate.Rate) {
	p, least := &s.pause, min(leastUsable, s.config.Min/2)
	weight := min(1, (now-p.at).Seconds()/pauseMemory.Seconds())
	if p.at = now; s.overdue > 0 || s.asked == 0 {
		return // an outage says nothing of the link's rate
	}
	if !s.fedBack && s.peerMeasures() && !s.askedLeast() {
		video = s.asked // the peer sees room, so an undershoot is for another's queue
	}
	// A rich past must not put the pause off, and a brief undershoot must not bring it on.
	p.share += (min(video, 5*least) - p.share).Times(weight)
	hasSound := s.soundAt > 0 && now-s.soundAt < idleAfter
	if !p.active {
		p.active = p.share < least && hasSound && s.videoStreams() > 0 && now-p.changed > leastPause
		if p.active {
			p.changed = now
		}
		return
	}
	if !hasSound || s.pauseIsOver(now, least) {
		p.active, p.changed, p.share = false, now, 2*least
	}
}

// pauseIsOver reports whether the link has shown room for video, or has long shown nothing.
func (s *Sender) pauseIsOver(now time.Duration, least bitrate.Rate) bool {
	p := &s.pause
	if measured := p.probedAt > p.changed && (s.fedBack || s.peerMeasures()); !measured {
		return now-p.changed > blindPause
	}
	// A peer's limit stops at its own minimum, and shows room only above that.
	room := p.share > 2*least && (s.fedBack || !s.askedLeast()) && s.stats.Audio.Rate == FullAudio.Rate
	return room && now-p.changed > leastPause
}

// askedLeast reports whether the peer's limit is as low as it is likely to go, so that the link may be slower still.
func (s *Sender) askedLeast() bool { return s.asked <= DefaultBounds.Min.Times(1.1) }

// Probe reports whether to send a train of padding now.
func (s *Sender) Probe(now time.Duration) bool {
	if !s.pause.active || s.Halted() || s.overdue > 0 || now-s.pause.probedAt < probeGap {
		return false
	}
	s.pause.probedAt = now
	return true
}
