package estimate

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// episode is one spell of standing queue.
type episode struct {
	// The estimate, the receive rate, the link and the queue as they were when it began.
	rate, received bitrate.Rate
	link           measure.Link
	queue          time.Duration
	// cutTo is the last rate that the queue has set, or zero.
	cutTo bitrate.Rate
	// explained is set once the call's own frames, a stall or a slower link account for the queue.
	explained bool
	// busyAt is the last time that the call alone kept the link busy.
	busyAt time.Duration
	// carried is the receive rate when the queue was at its deepest, which was peak.
	carried bitrate.Rate
	peak    time.Duration
	// The queue has stayed near level, with no overflow, since levelAt.
	level, levelAt time.Duration
}

func (e *Estimator) openEpisode(in Input, rate bitrate.Rate, event state.Event) {
	e.episode = episode{
		rate: rate, received: in.Sustained.Received, link: e.link, queue: in.Queue, busyAt: in.Now, levelAt: in.Now,
		explained: in.OwnFramesQueued(),
	}
	e.margin.misjudgedAt = in.Now
	if event == state.ShareCollapsed {
		e.ceiling = ceiling{}
	}
}

// followQueue follows the receive rate, which is the call's share of the link while a queue stands.
func (e *Estimator) followQueue(in Input, rate bitrate.Rate) bitrate.Rate {
	p, flow := &e.episode, in.Queued
	// No headroom would make such a frame smaller.
	keyFrame := in.Source == ReadyMade && in.OwnFramesQueued() && in.Link.Rate > p.link.Rate.Times(tuning.SameLink)
	if in.Queue > tuning.DeepQueue && !e.DeepQueue() && !keyFrame {
		e.margin.onDeepQueue()
	}
	p.observe(in)
	share := flow.Received.Times(tuning.LinkShare / e.loss.survival())
	// A call that is idle, or already draining, says nothing by receiving little.
	sending := flow.Sent > rate.Times(tuning.ClearlyLess)
	growing := flow.Gain() < tuning.MostOf || in.Queue > p.queue+in.Tolerance
	switch {
	case in.Link.FilledBy(flow.Received):
		p.cutTo = min(share, max(rate, e.usable(in, in.Link)))
	case share >= rate || !sending && (!growing || p.cutTo > 0):
		return rate
	default:
		p.cutTo = share
	}
	return p.cutTo
}

// observe gathers evidence of the queue's cause.
func (p *episode) observe(in Input) {
	received := in.Queued.Received
	if in.Queue > p.peak {
		p.carried, p.peak = received, in.Queue
	}
	slowerLink := in.Link.FilledBy(received) && (in.Link.Rate < p.rate || received < p.rate.Times(tuning.MostOf))
	stalled := in.SinceStall <= in.QueuedFor+tuning.RecentSpan
	// Media that is too smooth to measure the link is also none that keeps to the rate. Its queue
	// is its own if more than that rate gets through, and is a slower link's if far less does.
	smooth := p.link.Probed || !p.link.Known()
	p.explained = p.explained || slowerLink || stalled || smooth && (received > p.rate || received < p.received/2)
	if !in.Link.Known() || received > in.Link.Rate/2 {
		p.busyAt = in.Now
	}
}

func (p *episode) followLevel(in Input, overflowed bool) {
	if overflowed || (in.Queue-p.level).Abs() > tuning.FlatQueue+2*in.Noise {
		p.level, p.levelAt = in.Queue, in.Now
	}
}

// isLongerRoute tells added delay from a queue: it is flat whatever the call sends, and it leaves trains alone.
// A sender's clock that slips by too little to be noticed looks the same.
func (p *episode) isLongerRoute(in Input, path state.State) bool {
	flatFor, link := in.Now-p.levelAt, in.AverageLink
	if !in.HasQueue() || flatFor <= tuning.RouteWait {
		return false
	}
	if path != state.Competing {
		return !link.Known()
	}
	unshared := link.Rate > p.link.Rate.Times(tuning.SameLink) || !link.Limiting && !p.link.Limiting
	return unshared || flatFor > tuning.LongRouteWait
}

// closeEpisode draws the lesson from a queue that has drained.
func (e *Estimator) closeEpisode(in Input, rate bitrate.Rate) bitrate.Rate {
	p := &e.episode
	misled := p.link.Blur > tuning.Blurred && p.carried > p.rate.Times(tuning.MostOf) && in.SinceStall > tuning.LinkMemory
	switch {
	case p.cutTo > 0 && !p.explained:
		// The link was fast enough for this call, so it carries another too. The more of it
		// the call has, the more it gives up.
		used := min(p.rate, max(p.received, rate))
		rate = used.Times(1 - tuning.SharedBackoff*math.Sqrt(float64(used/max(used, p.link.Rate))))
		e.ceiling, e.sharedAt = ceiling{rate: rate, since: in.Now, pace: 1}, in.Now
	case p.cutTo > 0 && misled:
		// Jitter made the trains promise too much, and the queue has shown what the link really carries.
		e.ceiling = ceiling{
			rate: p.carried.Times(tuning.LinkShare), since: in.Now, pace: tuning.SlowPace,
			voidAbove: p.carried / tuning.ClearlyLess,
		}
	case rate < p.rate.Times(tuning.ClearlyLess):
		e.ceiling = ceiling{} // it was for a link that is gone
	}
	// What the queue dropped is no news, and shows only with the next frame, which may be slow to come.
	e.loss.restart(in, 2*tuning.RecentSpan)
	return rate
}
