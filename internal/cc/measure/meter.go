// Package measure is the controller's first stage: what the path is measured to be. It decides nothing.
package measure

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Arrival is one packet's passage. Its two times are on different clocks.
type Arrival struct {
	Sent, Arrived time.Duration
	Size          int
	// Probe is set on the packets of a train that was made to measure the link.
	Probe bool
	// Unreported is the bytes that are taken to have come just before it, in a message of feedback that was lost.
	Unreported int
}

// Flow is the rate at which the same packets were sent, and received.
type Flow struct{ Sent, Received bitrate.Rate }

// Gain returns how much faster they came than they left. It is under 1 while a queue grows.
func (f Flow) Gain() float64 { return float64(f.Received / max(f.Sent, 1)) }

// Observation is all that is known of a path at one moment. A new signal of congestion is a new field here.
type Observation struct {
	// Span is how much time it is drawn from.
	Span time.Duration
	// Queue is the wait that every packet has met for a while, and OwnQueue the part that the call's large frames
	// and probes explain.
	Queue, OwnQueue time.Duration
	// Surge is the wait of the newest packet alone, less that part: the first sign of a drop, and often a false one.
	Surge time.Duration
	// Noise is the jitter, and Tolerance the queue that it could explain.
	Noise, Tolerance time.Duration
	// QueuedFor is how long a queue has stood beyond that, or zero.
	QueuedFor time.Duration
	// SinceStall is how long ago the link last stood still between two packets, as a radio does.
	SinceStall time.Duration
	// Recent and Sustained are the flow over a short time and a longer one, and Queued behind the present queue.
	Recent, Sustained, Queued Flow
	// Link is what the newest trains show, EarlierLink those before them, and AverageLink all that are kept.
	// All three are what probes show, if there were any and the frames are too small or too smooth to tell.
	Link, EarlierLink, AverageLink Link
	// FramesMeasure is set if the frames leave no doubt of the link, so that it needs no probes.
	FramesMeasure bool
	Totals        Totals
}

// HasQueue reports whether a queue stands.
func (o *Observation) HasQueue() bool { return o.QueuedFor > 0 }

// OwnFramesQueued reports whether the queue is mostly the call's own large frames, which an encoder makes up for.
func (o *Observation) OwnFramesQueued() bool { return o.OwnQueue > o.Queue*2/3 }

// Meter turns packets into observations: at a receiver as they arrive, or at a sender from per-packet feedback.
// The zero value is ready for use.
type Meter struct {
	// Shared is set while cross traffic keeps a queue, whose brief gaps then mean nothing.
	Shared bool
	// Late is set while frames miss their playout, so that half the usual queue counts if it is growing.
	Late bool

	delays delayLog
	trains trainMeter
	probes probeMeter
	loss   lossCounter
	last   Observation
}

// OnPacket takes packets in order of arrival, and reports whether one ends a long outage. rate is the call's.
// paced is false if the send time is only the capture time, and nothing is known of how the frame left.
func (m *Meter) OnPacket(p Arrival, paced bool, rate bitrate.Rate) (endsOutage bool) {
	var crossing, gap time.Duration
	if m.last.Link.Known() {
		crossing = max(m.last.Link.Rate, rate).TimeFor(p.Size)
	}
	if m.last.HasQueue() || m.Shared {
		m.delays.floor.Hold(p.Arrived)
	}
	endsOutage = m.endsOutage(p)
	if endsOutage {
		m.delays.restart(p.Arrived)
		m.probes.forget()
	}
	if m.delays.log.Len() > 0 && m.last.Queue <= m.last.Tolerance && p.Unreported == 0 {
		// Behind a queue, all loss is congestion.
		gap = max(0, p.Sent-m.delays.log.Last().sent)
	}
	m.delays.add(p, crossing)
	m.loss.onPacket(p, gap)
	if paced {
		m.probes.add(p, m.ProbeLength())
		m.trains.add(p, max(m.last.Recent.Received, rate/2, tuning.LeastBrisk).Times(tuning.BriskGain))
	}
	return endsOutage
}

// endsOutage tells a link that stood still, and so delayed or lost packets, from a sender with few frames.
// One that stopped altogether starts over too, since others may have taken its share.
func (m *Meter) endsOutage(p Arrival) bool {
	if m.delays.span() == 0 {
		return false
	}
	gap := p.Arrived - m.delays.latest()
	return gap > tuning.IdleAfter || gap > tuning.LongOutage && (m.Wait(p) > tuning.DeepQueue || m.loss.fresh > 0)
}

// ProbeLength is how long a probe should keep the link busy: as long as jitter might, so that no viewer notices.
func (m *Meter) ProbeLength() time.Duration { return m.delays.tolerance() }

// EndProbe takes the news that no more of a probe will come, and returns what it showed.
func (m *Meter) EndProbe() Probed {
	m.probes.close(m.ProbeLength())
	newest := m.probes.newest
	m.probes.newest = Probed{}
	return newest
}

// OnMissing counts packets that did not come. A negative count takes back ones that came late.
func (m *Meter) OnMissing(count int) { m.loss.onMissing(count) }

// Observe returns what is known now, or nil if too little has come. The result is valid until the next call.
func (m *Meter) Observe(now time.Duration) *Observation {
	d := &m.delays
	if d.span() < tuning.RecentSpan {
		return nil
	}
	o := Observation{
		Span: d.span(), Noise: d.noise.Value(), Tolerance: d.tolerance(), SinceStall: d.sinceStall(),
		Recent: d.flow(tuning.RecentSpan), Sustained: d.flow(tuning.SustainedSpan),
		Totals: m.loss.totals(now),
	}
	m.measureLink(&o)
	o.Queue, o.OwnQueue = d.standing()
	o.Surge = max(0, d.log.Last().wait-d.log.Last().own)
	if o.Link.Known() && o.Link.Limiting {
		// A call whose frames always follow another's waits behind them, though the link is not full.
		others := 1 - float64(o.Sustained.Received/o.Link.Rate)
		o.Tolerance = max(o.Tolerance, filter.Scale(tuning.FrameInterval, tuning.ClearlyMore*others))
	}
	suspected := m.last.HasQueue() || m.Late && o.Recent.Gain() < tuning.MostOf
	if o.Queue > o.Tolerance || suspected && o.Queue > o.Tolerance/2 {
		o.QueuedFor = d.queuedFor(o.Tolerance / 2)
		o.Queued = d.flow(min(o.QueuedFor, 4*d.window()))
		if m.probes.cameSince(d.latest() - o.QueuedFor - tuning.RecentSpan) {
			o.OwnQueue = max(o.OwnQueue, min(o.Queue, 2*o.Tolerance))
		}
		if !m.Shared && !o.Link.FilledBy(o.Queued.Received) {
			m.trains.forget(d.latest() - o.QueuedFor) // those trains may be of a faster link
			m.probes.check(o.Queued.Received)
			m.measureLink(&o)
		}
	}
	o.EarlierLink, o.AverageLink = o.Link, o.Link
	if !o.Link.Probed {
		o.EarlierLink, o.AverageLink = m.trains.newest(o.Link.Trains), m.trains.average()
	}
	m.last = o
	return &m.last
}

// measureLink chooses between what frames show and what probes did.
func (m *Meter) measureLink(o *Observation) {
	frames, probed, received := m.trains.newest(0), m.probes.link(m.delays.latest()), o.Sustained.Received
	o.Link = frames
	o.FramesMeasure = frames.Known() && frames.Limiting && frames.Blur <= tuning.Blurred &&
		frames.Spread >= tuning.SpreadPerNoise*o.Noise && frames.Rate <= received.Times(tuning.MaxLeap)
	outrun := frames.Known() && frames.Spread >= o.Tolerance && frames.Rate > probed.Rate
	switch {
	case o.FramesMeasure:
		m.probes.check(frames.Rate)
	case probed.Known() && !outrun && (!frames.Known() || received < probed.Rate.Times(tuning.ClearlyLess)):
		o.Link = probed
	}
}

// Flow measures the packets of about the last span. It needs an observation.
func (m *Meter) Flow(span time.Duration) Flow { return m.delays.flow(span) }

// Last returns the latest observation, which is empty before the first.
func (m *Meter) Last() *Observation { return &m.last }

// Rebase takes the present queue as part of the path from now on.
func (m *Meter) Rebase() {
	m.delays.rebase(m.last.Queue)
	m.last.Queue, m.last.QueuedFor = 0, 0
}

// Wait returns how long a packet queued.
func (m *Meter) Wait(p Arrival) time.Duration { return max(0, p.Arrived-p.Sent-m.delays.floor.Or(0)) }

// UsualGap returns the mean time between recent packets.
func (m *Meter) UsualGap() time.Duration {
	return m.delays.span() / time.Duration(max(1, m.delays.log.Len()))
}

// RoughLink returns the link's rate from whatever trains there are, even the first alone.
func (m *Meter) RoughLink() bitrate.Rate { return m.trains.rough() }
