package rfc5104

import (
	"slices"
	"time"
)

const (
	minRepeat = 100 * time.Millisecond
	maxRepeat = time.Second
)

// Requester is a media receiver's side of the exchange for one stream. The zero value wants nothing.
type Requester struct {
	// MaxPacketRate is the session's smaxpr, or zero.
	MaxPacketRate int

	wanted   Tuple
	wants    bool
	notified []Tuple
	// unanswered counts sends of the wanted tuple since the last notification that covered it.
	unanswered int
	// unsure is set while the sender may hold a request that no notification has shown.
	unsure bool
	sentAt time.Duration
}

// Want sets the limit to ask for.
func (r *Requester) Want(limit Tuple) {
	if !r.wants || limit != r.wanted {
		r.wanted, r.wants, r.unanswered = limit, true, 0
	}
}

// Due returns the request to send now, if there is one. A request is repeated,
// ever more slowly, until a notification covers it.
func (r *Requester) Due(now, rtt time.Duration) (Tuple, bool) {
	if !r.wants || !r.unsure && r.covered() {
		return Tuple{}, false
	}
	if r.unanswered > 0 {
		repeat := max(minRepeat, rtt*3/2)
		if now-r.sentAt < max(repeat, min(repeat*time.Duration(r.unanswered), maxRepeat)) {
			return Tuple{}, false
		}
	}
	r.unanswered++
	r.sentAt, r.unsure = now, true
	return r.wanted, true
}

// OnNotification takes a TMMBN. Where that can only answer one request, it gives the round-trip time.
func (r *Requester) OnNotification(now time.Duration, set []Tuple) (rtt time.Duration, timed bool) {
	known := r.covered()
	r.notified = append(r.notified[:0], set[:min(len(set), maxTuples)]...)
	if !r.wants || !r.covered() {
		return 0, false
	}
	timed = r.unanswered == 1 && !known && owns(r.notified, r.wanted.SSRC)
	r.unanswered, r.unsure = 0, false
	return now - r.sentAt, timed
}

// covered reports whether the sender has the wanted limit, or tighter ones from others.
func (r *Requester) covered() bool {
	for _, t := range r.notified {
		if t.SSRC == r.wanted.SSRC {
			return t.Rate() == r.wanted.Rate() && t.Overhead == r.wanted.Overhead
		}
	}
	return !owns(BoundingSet(append(slices.Clip(r.notified), r.wanted), r.MaxPacketRate), r.wanted.SSRC)
}

// Wants reports whether a limit was ever set.
func (r *Requester) Wants() bool { return r.wants }
