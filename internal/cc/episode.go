package cc

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// episode is one spell of standing queue.
type episode struct {
	open bool
	// rate, the average receive rate, link and queue are as they were when it began.
	rate, average bitrate.Rate
	link          linkRate
	queue         time.Duration

	// cut, forgot and deep are set once the rate is cut, older trains are dropped, and the queue is deep.
	cut, forgot, deep bool
	// explained is set once the call's own frames, or a slower link, account for the queue.
	explained bool
	// busyAt is the last time that the call alone kept the link busy.
	busyAt time.Duration
	flow   flow
	// carried is the receive rate when the queue was at its deepest, which was peak.
	carried bitrate.Rate
	peak    time.Duration
}

const (
	// sharedBackoff is the share of its rate that a call with the whole link gives up to others.
	sharedBackoff = 0.25
	// deepestShare is the least that one episode leaves of the rate, on a link that others use.
	deepestShare = 0.4
	// blurred is the blur beyond which a link measure is given credit to speak of.
	blurred = 0.15
)

const (
	deepQueue               = 90 * time.Millisecond
	cautionStep, maxCaution = 0.15, 0.35
	dipMemory               = 10 * time.Second
)

// caution is the share of the link to leave unused. One deep queue is a change
// of link, but a link that has built several is likely to dip again.
func (e *estimator) caution() float64 { return clamp((e.dips-1)*cautionStep, 0, maxCaution) }

// onQueue follows the receive rate, which is the call's share of the link while a queue stands.
func (e *estimator) onQueue(now time.Duration) {
	if !e.episode.open {
		e.openEpisode(now)
	}
	e.observeEpisode(now)
	if e.config.uses(Competition) && e.queueIsForeign(now) {
		e.meetRival(now)
		return
	}

	p := &e.episode
	share := p.flow.received.Times(linkShare / e.loss.survival())
	// A call that is idle, or already draining, says nothing by receiving little.
	sending := p.flow.sent > e.rate.Times(0.7)
	growing := p.flow.received < p.flow.sent.Times(0.85) || e.queue > p.queue+e.arrivals.tolerance()
	switch {
	case e.fills(p.flow.received):
		e.rate, p.cut = min(share, max(e.rate, e.usable(now, e.link))), true
	case share < e.rate && (sending || growing && !p.cut):
		if e.link.known() {
			// Others fill the link too, and following each cut's own echo would starve the call.
			share = max(share, min(e.rate, p.rate.Times(deepestShare), e.link.rate.Times(deepestShare)))
		}
		e.rate, p.cut = share, true
	}
}

func (e *estimator) openEpisode(now time.Duration) {
	average := e.arrivals.flow(3 * averagingSpan).received
	ownFrames := e.arrivals.ownStanding() > e.queue*2/3
	ownRate := e.link.known() && max(average, min(e.rate, 2*average)) > e.link.rate.Times(0.97)
	e.episode = episode{open: true, rate: e.rate, average: average, link: e.link, queue: e.queue, explained: ownFrames || ownRate, busyAt: now}
	e.doubtedAt = now
}

// observeEpisode measures the flow behind the queue, and gathers evidence of its cause.
func (e *estimator) observeEpisode(now time.Duration) {
	p, queuedFor := &e.episode, e.arrivals.queuedFor(e.arrivals.tolerance()/2)
	p.flow = e.arrivals.flow(min(queuedFor, 4*e.arrivals.patience()))
	if e.queue > p.peak {
		p.carried, p.peak = p.flow.received, e.queue
	}
	if !p.forgot && !e.fills(p.flow.received) {
		e.trains.forget(e.arrivals.latest() - queuedFor) // those trains may be of a faster link
		e.link, p.forgot = e.trains.measure(0), true
	}
	if e.queue > deepQueue && !p.deep {
		e.dips, p.deep = min(e.dips+1, 1+maxCaution/cautionStep), true
	}
	slowerLink := e.fills(p.flow.received) && (e.link.rate < p.rate || p.flow.received < p.rate.Times(0.8))
	p.explained = p.explained || slowerLink || e.arrivals.stalledWithin(queuedFor+averagingSpan)
	if !e.link.known() || p.flow.received > e.link.rate/2 {
		p.busyAt = now
	}
}

func (e *estimator) closeEpisode(now time.Duration) {
	switch p := e.episode; {
	case p.cut && !p.explained:
		// The link was fast enough for this call, so it carries something else too.
		// The more of it the call has, the more it gives up.
		used := min(p.rate, max(p.average, e.rate))
		e.rate = used.Times(1 - sharedBackoff*math.Sqrt(float64(used/max(used, p.link.rate))))
		e.ceiling = ceiling{rate: e.rate, since: now, pace: 1}
	case p.cut && p.link.blur > blurred && p.carried > p.rate.Times(0.75) && !e.arrivals.stalledWithin(arrivalsSpan):
		// Jitter made the trains promise too much, and the queue has shown what the link really carries.
		e.ceiling = ceiling{rate: p.carried.Times(linkShare), since: now, pace: 0.5, voidAbove: p.carried.Times(1.4)}
	case e.rate < p.rate.Times(0.7):
		e.ceiling = ceiling{} // it was for a link that is gone
	}
	e.episode = episode{}
	// What the queue dropped is no news, and shows only with the next frame, which may be slow to come.
	e.loss.restart(now + 2*averagingSpan)
}
