package cc

import "time"

// rival is a queue that the call cannot drain, because it is not the call's
// own: a TCP flow keeps it full, or the path itself has grown longer. Yielding
// would only starve the call, so it holds a share until the queue has gone.
type rival struct {
	present bool
	// share is the part of the measured link to take. Other traffic stretches
	// the trains too, so this comes to about half of the real link, or less.
	share float64
	// Its queue was first blamed on it at metAt, and last stood at queuedAt.
	metAt, queuedAt, at time.Duration
	// The queue has stayed near level, with no loss, since levelAt.
	level, levelAt time.Duration
}

const (
	rivalShare, leastRivalShare = 0.6, 0.1
	// rivalPatience is how long to leave the link half empty before blaming someone else.
	rivalPatience = 800 * time.Millisecond
	// rivalMemory is how long after a rival a new queue is taken for its next sawtooth.
	rivalMemory = 4 * time.Second
	// rivalGrowth is the most that the rate rises in a second, so as not to burst a full queue.
	rivalGrowth = 0.8
	// rivalLoss is more than a few TCP flows cause. Above it the call gives way.
	rivalLoss, deadlockLoss = 0.06, 0.15
)

// remembered reports whether a rival that lasted has only just gone.
func (r *rival) remembered(now time.Duration) bool {
	return r.queuedAt-r.metAt > rivalMemory && now-r.queuedAt < rivalMemory
}

func (e *estimator) queueIsForeign(now time.Duration) bool {
	f := e.arrivals.flow(rivalPatience)
	if e.rival.remembered(now) {
		return f.received > f.sent.Times(0.8)
	}
	draining, swamped := f.received > f.sent.Times(1.15), f.received < f.sent.Times(0.7)
	return now-e.episode.busyAt >= rivalPatience && !draining && !swamped
}

func (e *estimator) meetRival(now time.Duration) {
	if !e.rival.remembered(now) {
		if e.rival.metAt = now; e.rival.share == 0 || now-e.rival.queuedAt > 2*rivalMemory {
			e.rival.share = rivalShare
		}
		e.rate = max(e.rate, min(e.episode.rate/2, e.link.rate.Times(e.rival.share)))
	}
	e.rival.present, e.rival.at, e.rival.queuedAt, e.rival.levelAt = true, now, now, now
	e.loss.restart(now)
}

func (e *estimator) compete(now time.Duration) {
	r, lost := &e.rival, e.loss.lost
	e.link = e.trains.average() // TCP comes in bursts, which most trains miss
	loss := e.loss.age(now)
	if e.queue > e.arrivals.tolerance() {
		r.queuedAt = now
	}
	overflowed := e.loss.lost > lost && loss > 2*e.loss.floor
	if overflowed || (e.queue-r.level).Abs() > 4*time.Millisecond+2*e.arrivals.noise.value() {
		r.level, r.levelAt = e.queue, now
	}
	switch f := e.arrivals.flow(3 * averagingSpan); {
	case e.pathGrewLonger(now):
		e.arrivals.rebase(e.queue)
		e.rival, e.episode, e.ceiling = rival{}, episode{}, ceiling{}
		return
	case now-r.queuedAt > rivalPatience:
		r.present, e.episode, e.ceiling = false, episode{}, ceiling{rate: e.rate, since: now, pace: 2}
		return
	case f.received < f.sent.Times(0.55) || now-e.loss.since > maxLossWindow*3/4 && loss > e.loss.floor+deadlockLoss:
		// The link itself has slowed, or calls take each other for rivals. Yielding again will tell.
		if r.present, r.metAt = false, now; loss > e.loss.floor+deadlockLoss {
			r.share = max(leastRivalShare, r.share/2)
		}
		e.episode, e.ceiling = episode{}, ceiling{}
		return
	}

	if now-e.loss.since >= maxLossWindow {
		if r.share = min(rivalShare, r.share+0.04); loss > e.loss.floor+rivalLoss {
			r.share = max(leastRivalShare, r.share*0.75)
		}
		e.loss.restart(now)
	}
	goal := max(e.rate, e.received.Times(1.2))
	if e.link.known() {
		goal = e.link.rate.Times(r.share)
	}
	e.rate = min(goal, e.rate.Times(1+rivalGrowth*(now-r.at).Seconds()))
	r.at = now
}

// pathGrewLonger tells a new route from a rival: its delay is flat, and it leaves trains alone.
func (e *estimator) pathGrewLonger(now time.Duration) bool {
	flatFor, before := now-e.rival.levelAt, e.episode.link
	unshared := e.link.rate > before.rate.Times(0.9) || !e.link.limiting && !before.limiting
	return e.queue > e.arrivals.tolerance() && (flatFor > 8*time.Second || flatFor > 1500*time.Millisecond && unshared)
}
