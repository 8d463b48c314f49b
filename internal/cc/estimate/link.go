package estimate

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// followLink moves the rate towards the measured link while there is no queue.
func (e *Estimator) followLink(in Input, rate bitrate.Rate) bitrate.Rate {
	link, earlier, received := in.Link, in.EarlierLink, in.Recent.Received
	e.ceiling.onMeasure(link)
	rate = min(rate, e.shaper.limit(in.Now))
	proven, top := received, e.top(in.Now)
	if !mayLeap(in) {
		top = min(top, received.Times(tuning.MaxLead))
	}
	if link.Known() && !e.options.IgnoreLink {
		usable := e.usable(in, link)
		if usable < rate {
			// One odd train is no change of link, so the trains before must agree.
			if link.Limiting && earlier.Limiting && earlier.Known() {
				return min(rate, max(usable, e.usable(in, earlier)))
			}
			return rate
		}
		if earlier.Known() && usable < rate.Times(tuning.ClearlyMore) && link.Trains < 3*tuning.LeastTrains {
			usable = min(usable, e.usable(in, earlier))
		}
		if e.margin.headroom() > 0 {
			usable = min(usable, e.usable(in, in.AverageLink)) // a good spell on such a link may not last
		}
		proven, top = max(proven, usable.Times(tuning.ProvenShare)), min(top, usable)
	}
	// A small rise is of no use to a sender that leaves its rate unused, and would make one with layers flap.
	if in.Span >= tuning.LinkMemory && in.Sustained.Received < rate/2 && top < rate.Times(tuning.ClearlyMore) {
		return rate
	}
	return max(rate, min(top, proven+UpSwitchStep(in.Slack, proven, in.RTT, tuning.DetectionDelay)))
}

// mayLeap reports whether the rate may go far ahead of what is sent. A link that does
// not slow a train may be a token bucket at its peak, so it gets no trust that can be withheld.
func mayLeap(in Input) bool {
	if in.Link.Probed {
		return in.Link.Limiting || in.Source != Encoder
	}
	return in.Link.Known() && in.Link.Limiting && in.Link.Rate <= in.Recent.Received.Times(tuning.MaxLeap)
}

// usable returns the rate at which to use a link.
func (e *Estimator) usable(in Input, link measure.Link) bitrate.Rate {
	share := tuning.LinkShare * (1 + e.margin.credit(in.Now, link)) * (1 - e.margin.headroom())
	return link.Rate.Times(share / (1 + link.Error) / e.loss.survival())
}

// margin is how far the link's measure is trusted, by what came of trusting it.
type margin struct {
	// dips counts the deep queues of late, each for less as it ages.
	dips   float64
	agedAt time.Duration
	// misjudgedAt is when a queue or loss last showed that the link was judged too kindly, or zero.
	misjudgedAt time.Duration
}

func (m *margin) age(now time.Duration) {
	m.dips *= filter.Decay(now-m.agedAt, tuning.DipMemory)
	m.agedAt = now
}

func (m *margin) onDeepQueue() { m.dips = min(m.dips+1, 1+tuning.MaxHeadroom/tuning.HeadroomStep) }

// headroom is the share of the link to leave unused, since one that keeps dipping is likely to dip again.
func (m *margin) headroom() float64 {
	return max(0, m.dips-1) * tuning.HeadroomStep
}

// credit is the share by which a measure is taken to be too low. Jitter holds a train's last packet up
// more than its first.
func (m *margin) credit(now time.Duration, link measure.Link) float64 {
	credit := min(tuning.MaxCredit, tuning.CreditPerBlur*link.Blur*link.Blur)
	if m.misjudgedAt > 0 {
		credit *= min(1, tuning.KeptCredit+filter.Ratio(now-m.misjudgedAt, tuning.CreditMemory))
	}
	return credit
}
