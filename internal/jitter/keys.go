package jitter

import "time"

// minKeyInterval keeps key frames, which are large, from feeding a backlog.
const minKeyInterval = 400 * time.Millisecond

// keyRequests decides when to ask for a key frame.
type keyRequests struct {
	// interval, unless it is zero, is how long the stream should go without one.
	interval time.Duration
	// lastAt is when the last one came.
	lastAt time.Duration
	// Nothing is asked for before allowedAt, and nothing for the interval's sake alone before remindAt.
	allowedAt, remindAt time.Duration
}

func (k *keyRequests) onKeyFrame(now time.Duration) { k.lastAt = now }

func (k *keyRequests) overdue(now time.Duration) bool {
	return k.interval > 0 && now-k.lastAt >= k.interval
}

// ask reports whether to send a request now. A sender that plays a file never answers, so reminders are sparse.
func (k *keyRequests) ask(now, rtt time.Duration, stuck bool) bool {
	wanted := stuck || k.overdue(now) && now >= k.remindAt
	if !wanted || now < k.allowedAt {
		return false
	}
	k.allowedAt, k.remindAt = now+rtt+minKeyInterval, now+k.interval/4
	return true
}
