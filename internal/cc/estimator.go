package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// estimator finds the rate that a path sustains with no queue. A receiver runs
// it on arrivals, and a sender on per-packet feedback.
type estimator struct {
	config   Config
	arrivals arrivals
	trains   linkMeter
	loss     lossMeter

	// settled is what rate was when there was last no queue.
	rate, settled bitrate.Rate
	// link, queue and received are the latest measures.
	link     linkRate
	queue    time.Duration
	received bitrate.Rate

	episode episode
	rival   rival
	ceiling ceiling
	// beforeLoss is the rate to go back to if a cut for loss proves needless.
	beforeLoss bitrate.Rate
	lossAt     time.Duration
	// doubtedAt is when a queue or loss last showed that the link was judged too kindly, or zero.
	doubtedAt time.Duration
	// dips counts the deep queues of late, each for less as it ages.
	dips      float64
	updatedAt time.Duration
}

const (
	// linkShare is how much of a link to use. The rest absorbs uneven frames.
	linkShare = 0.93
	// provenShare of a measured link is safe without any playout slack.
	provenShare = 0.85
	// maxLead is how far the estimate may run ahead of what is really sent.
	// It may leap further to a link that was measured, though a policer would not show in that.
	maxLead, maxLeap = 3, 8
	// detectionDelay is about how long an overshoot takes to show as a standing queue.
	detectionDelay = 100 * time.Millisecond
	// lossMemory is how long one cut for loss counts against the next.
	lossMemory = 20 * time.Second
	// averagingSpan is the window of the average receive rate.
	averagingSpan = 200 * time.Millisecond
)

func newEstimator(config Config, now time.Duration, rate bitrate.Rate) estimator {
	e := estimator{config: config, rate: rate, loss: lossMeter{since: now}}
	if config.uses(LossFloor) {
		e.loss.floor = assumedLoss
	}
	return e
}

// onPacket takes packets in order of arrival. paced is false if the send time
// is only the capture time, and nothing is known of how the frame left.
func (e *estimator) onPacket(p arrival, paced bool) {
	var crossing time.Duration
	if e.link.known() {
		crossing = max(e.link.rate, e.rate).TimeFor(p.size)
	}
	if e.episode.open {
		e.arrivals.floor.at = p.arrived // the floor must not creep up into a queue
	}
	if e.arrivals.span() > 0 && p.arrived-e.arrivals.latest() > longOutage {
		e.afterOutage()
	}
	var gap time.Duration
	if e.arrivals.log.Len() > 0 && e.queue <= e.arrivals.tolerance() { // behind a queue, all loss is congestion
		gap = max(0, p.sent-e.arrivals.log.Last().sent)
	}
	e.arrivals.add(p, crossing)
	e.loss.onPacket(gap)
	if paced {
		e.trains.add(p, max(e.received, e.rate/2, 400*bitrate.Kbps).Times(1.4))
	}
}

// afterOutage starts over. A rate taken across an outage, or from the trickle
// before it, is near zero, and says nothing of the link that is back.
func (e *estimator) afterOutage() {
	e.arrivals.forget()
	e.rate = max(e.rate/2, min(e.settled, DefaultBounds.Start))
}

// update moves the estimate. slack is how early frames come for their playout.
func (e *estimator) update(now, rtt, slack time.Duration) {
	if e.arrivals.span() < averagingSpan {
		return
	}
	e.dips *= max(0, 1-float64(now-e.updatedAt)/float64(dipMemory))
	e.queue, e.updatedAt = e.arrivals.standing(), now
	e.received = e.arrivals.flow(averagingSpan).received
	e.link = e.trains.measure(0)
	if e.rate == 0 {
		e.rate = e.received
	}

	tolerance := e.arrivals.tolerance()
	switch {
	case e.rival.present:
		e.compete(now)
	case e.queue > tolerance || e.episode.open && e.queue > tolerance/2:
		e.onQueue(now)
	default:
		e.onClear(now, rtt, slack)
		e.settled = e.rate
	}
	if !e.episode.open {
		e.followLoss(now, rtt)
	}
	e.rate = max(e.rate, leastRate)
}

// congested reports whether there is a backlog that the call should drain.
func (e *estimator) congested() bool { return e.episode.open && !e.rival.present }

// onClear follows the measured link while there is no queue.
func (e *estimator) onClear(now, rtt, slack time.Duration) {
	if e.episode.open {
		e.closeEpisode(now)
	}
	e.ceiling.onMeasure(e.link)
	proven, top := e.received, e.ceiling.at(now)
	if !e.link.known() || !e.link.limiting || e.link.rate > e.received.Times(maxLeap) {
		top = min(top, e.received.Times(maxLead))
	}
	if e.link.known() && e.config.uses(LinkMeasure) {
		usable := e.usable(now, e.link)
		// One odd train is no change of link, so unless the change is large the trains before must agree.
		earlier := e.trains.measure(e.link.trains)
		if usable < e.rate {
			if e.link.limiting && earlier.limiting && earlier.known() {
				e.rate = min(e.rate, max(usable, e.usable(now, earlier)))
			}
			return
		}
		if earlier.known() && usable < e.rate.Times(1.25) && e.link.trains < 3*minTrains {
			usable = min(usable, e.usable(now, earlier))
		}
		if e.caution() > 0 {
			usable = min(usable, e.usable(now, e.trains.average())) // a good spell on such a link may not last
		}
		proven, top = max(proven, usable.Times(provenShare)), min(top, usable)
	}
	e.rate = max(e.rate, min(top, proven+upSwitchStep(slack, proven, rtt, detectionDelay)))
}

// usable returns the rate at which to use a link. Jitter holds a train's last
// packet up more than its first, so a blurred measure is too low. It is given
// some credit, unless a queue has lately spoken against that.
func (e *estimator) usable(now time.Duration, link linkRate) bitrate.Rate {
	const maxCredit, forgiveness = 0.5, 15 * time.Second
	credit := min(maxCredit, link.blur*link.blur)
	if e.doubtedAt > 0 {
		credit *= min(1, 0.3+float64(now-e.doubtedAt)/float64(forgiveness))
	}
	return link.rate.Times(linkShare * (1 + credit) * (1 - e.caution()) / (1 + link.doubt) / e.loss.survival())
}

func (e *estimator) followLoss(now, rtt time.Duration) {
	span := clamp(now-e.loss.since, averagingSpan, time.Second)
	switch e.loss.judge(now, 2*rtt+detectionDelay, e.config.uses(LossFloor)) {
	case lossExcess:
		passed := e.arrivals.flow(span).received.Times(linkShare / (1 - e.loss.floor))
		if e.doubtedAt = now; e.loss.cuts == 1 {
			e.beforeLoss = e.rate
		} else {
			passed = max(passed, e.rate.Times(0.75)) // the sender may have gone far under the last cut
		}
		e.rate = min(e.rate, passed)
		if !e.fills(e.rate) {
			e.ceiling = ceiling{rate: e.rate, since: now, pace: 2}
			if e.lossAt > 0 && now-e.lossAt < lossMemory || e.loss.before > heavyLoss*2 {
				e.ceiling.pace = 0.5 // a little, once, may be chance; more is a policer
			}
			e.lossAt = now
		}
	case lossRandom:
		e.rate, e.lossAt = max(e.rate, e.beforeLoss), 0
		e.ceiling = ceiling{rate: e.rate, since: now, pace: 3} // in case the verdict is wrong
	case lossNormal:
		if e.loss.cuts > 0 {
			e.ceiling.since = now // a cut on trial must hold
		}
	}
}

// fills reports whether rate is about all that the measured link carries.
func (e *estimator) fills(rate bitrate.Rate) bool {
	return e.link.known() && rate >= e.link.rate.Times(0.8)
}
