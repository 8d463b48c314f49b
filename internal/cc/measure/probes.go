package measure

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Probed is what one probe showed.
type Probed struct {
	// Rate is rough, and zero if too little came.
	Rate bitrate.Rate
	// Limiting is set if the link spread the probe out by more than jitter could.
	Limiting bool
}

// probeMeter measures a link by trains of padding. They are far longer than those of the small frames
// between them, so two are enough, and what they show is kept for longer.
type probeMeter struct {
	// open holds the train that is arriving, as it was after each packet. last is the newest of those,
	// and between the bytes of media that have come since.
	open    []train
	last    Arrival
	between int
	newest  Probed

	// pool is the trains that the link has slowed to about one rate, the older ones for less.
	pool   train
	pooled int
	shown  Link
	// cameAt is when the last packet of a probe arrived, or zero.
	cameAt time.Duration
}

// maxProbePackets bounds the memory that a peer's padding takes.
const maxProbePackets = 512

// add takes every packet. length is how long a probe is meant to keep the link busy.
func (m *probeMeter) add(p Arrival, length time.Duration) {
	if p.Sent-m.last.Sent > tuning.ProbeGap || p.Unreported > 0 || len(m.open) == maxProbePackets {
		m.close(length)
	}
	if !p.Probe {
		m.between += p.Size
		return
	}
	var sofar train
	if len(m.open) > 0 {
		p.Sent, p.Arrived = max(p.Sent, m.last.Sent), max(p.Arrived, m.last.Arrived)
		sofar = m.open[len(m.open)-1]
		sofar.extend(m.last, p, m.between+p.Size)
	}
	m.open, m.last, m.between, m.cameAt = append(m.open, sofar), p, 0, p.Arrived
}

func (m *probeMeter) close(length time.Duration) {
	packets := m.open
	m.open = m.open[:0]
	if len(packets) < 2 {
		return
	}
	// Where packets keep their order, each waits for the most delayed one before it. That
	// wait takes a while to build up, and would pass for a slower link, so the head is left out.
	whole, head := packets[len(packets)-1], packets[(len(packets)-1)/3]
	tail := train{bytes: whole.bytes - head.bytes, sent: whole.sent - head.sent, spread: whole.spread - head.spread}
	sizedFor := bitrate.Of(whole.bytes, length)
	stretched := tail.spread > filter.Scale(tail.sent, tuning.LimitingSpread)
	limiting, usual := stretched && tail.rate() < sizedFor.Times(tuning.SwiftProbe), m.pool.rate()
	if !limiting && tail.rate() > usual.Times(tuning.ClearlyMore) && sizedFor >= usual.Times(tuning.MostOf) {
		m.pool, m.pooled = train{}, 0 // they were of a slower link
	}
	m.newest = Probed{tail.rate(), limiting}
	// Jitter may have squeezed one train, so alone it shows no more than that.
	sure := min(tail.rate(), sizedFor.Times(tuning.SwiftProbe))
	if limiting {
		m.addToPool(tail)
		sure = min(sure, sizedFor)
	}
	if limiting && m.pooled > 1 {
		m.shown = Link{Rate: m.pool.rate(), Limiting: true, Probed: true}
	} else if sure > m.shown.Rate.Times(tuning.ClearlyMore) {
		m.shown = Link{Rate: sure, Probed: true}
	}
}

func (m *probeMeter) addToPool(t train) {
	if rate, usual := t.rate(), m.pool.rate(); min(rate, usual) < max(rate, usual)/2 {
		m.pool, m.pooled = train{}, 0
	}
	m.pool = train{bytes: m.pool.bytes/2 + t.bytes, spread: m.pool.spread/2 + t.spread}
	m.pooled++
}

func (m *probeMeter) cameSince(at time.Duration) bool { return m.cameAt != 0 && m.cameAt >= at }

// link returns what probes have lately shown, which may be nothing.
func (m *probeMeter) link(now time.Duration) Link {
	if now-m.cameAt > tuning.ProbeMemory {
		m.forget()
	}
	return m.shown
}

// check takes another measure of the link, and forgets the probes if it has slowed since.
func (m *probeMeter) check(link bitrate.Rate) {
	if link < m.shown.Rate.Times(tuning.ClearlyLess) {
		m.forget()
	}
}

func (m *probeMeter) forget() { m.pool, m.pooled, m.shown = train{}, 0, Link{} }
