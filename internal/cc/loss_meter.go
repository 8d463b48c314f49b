package cc

import (
	"math"
	"time"
)

// lossMeter tells loss that the call causes from loss that the path has anyway,
// by experiment: loss that stays when the rate is cut is not congestion.
type lossMeter struct {
	// A missing packet is fresh, then aging, then lost, so that a reordered one has time to come.
	fresh, aging int
	agedAt       time.Duration

	// usualGap is about the longest of late between packets that came. fading is the agings for which a fade excuses all.
	usualGap time.Duration
	fading   int

	received, lost int
	since          time.Duration

	// floor is the share of packets that the path loses at any rate.
	floor float64
	// before is the loss that led to the cut now on trial, or zero.
	before float64
	cuts   int
}

type lossVerdict int

const (
	lossNormal lossVerdict = iota
	// lossExcess asks for a cut.
	lossExcess
	// lossRandom says that the last cuts did not help, and can be undone.
	lossRandom
)

const (
	reorderWait   = 50 * time.Millisecond
	minLossWindow = 250 * time.Millisecond
	maxLossWindow = 2 * time.Second
	// assumedLoss is the floor until it is measured, so that a lossy radio does not slow the start.
	assumedLoss = 0.025
	// maxLossFloor is more than any usable path loses at random.
	maxLossFloor = 0.25
	// lightLoss may be learned with no trial, and is all that a rate is raised to make up for.
	lightLoss = 0.04
	// heavyLoss needs two cuts to be called random: a policer's bucket can hide its rate from the first.
	heavyLoss = 0.08
	// leastFade is longer than a frame, of which a policer or a full queue would let something through.
	leastFade, gapMemory = 55 * time.Millisecond, time.Second
)

// onPacket takes one that was sent gap after the last to come. A link that passed
// nothing for a while has faded, as a radio does, and sending less would not have helped.
func (m *lossMeter) onPacket(gap time.Duration) {
	if m.received++; gap > max(leastFade, 2*m.usualGap) {
		m.fading = 3 // each stream shows its own loss, with its next packet
	}
	// It takes several long gaps in a row to make them usual.
	m.usualGap = max(min(gap, m.usualGap+leastFade/4), scale(m.usualGap, 1-min(1, gap.Seconds()/gapMemory.Seconds())))
}

// onMissing counts packets that did not come. A negative count takes back ones that came late.
func (m *lossMeter) onMissing(count int) {
	if count > 0 {
		m.fresh += count
		return
	}
	for _, stage := range []*int{&m.aging, &m.fresh, &m.lost} {
		found := min(*stage, -count)
		*stage, count = *stage-found, count+found
	}
}

// survival is the share of packets that a measured rate is taken to count.
func (m *lossMeter) survival() float64 { return 1 - min(m.floor, lightLoss) }

// restart begins a new window at a time, which may lie ahead.
func (m *lossMeter) restart(at time.Duration) { m.received, m.lost, m.since = 0, 0, at }

// age moves missing packets on, and returns the share lost in the present window.
func (m *lossMeter) age(now time.Duration) float64 {
	if now-m.agedAt >= reorderWait {
		if m.fading > 0 {
			m.aging, m.fading = 0, m.fading-1
		}
		m.lost, m.aging, m.fresh, m.agedAt = m.lost+m.aging, m.fresh, 0, now
	}
	if now < m.since {
		m.restart(m.since)
	}
	return float64(m.lost) / float64(max(1, m.lost+m.received))
}

// judge closes the window once it holds enough. A cut needs settle to show in the packets.
func (m *lossMeter) judge(now, settle time.Duration, learn bool) lossVerdict {
	loss := m.age(now)
	packets, length := float64(m.lost+m.received), now-m.since
	enough := packets >= 30 && (m.before == 0 || packets*m.before >= 8)
	if length < minLossWindow || length < maxLossWindow && !enough {
		return lossNormal
	}
	expected := m.floor * packets
	excess := float64(m.lost) > min(expected+3*math.Sqrt(expected), 1.25*maxLossFloor*packets)+2
	stayed := learn && m.before > 0 && loss > m.before*0.4 && loss <= maxLossFloor
	m.restart(now)

	switch {
	case stayed && (m.before < heavyLoss || m.cuts > 1):
		m.floor, m.before, m.cuts = min(maxLossFloor, (loss+min(loss, m.before))/2), 0, 0
		return lossRandom
	case excess || stayed:
		m.before, m.since = loss, now+settle
		m.cuts++
		return lossExcess
	case learn:
		// Only a trial lifts the floor far, or it would follow a policer's loss upwards.
		// A high floor sinks, so that it is put on trial again.
		memory := 3000.0
		if loss < m.floor || m.before > 0 {
			memory = 600
		}
		m.floor += (min(loss, max(lightLoss, 0.97*m.floor)) - m.floor) * packets / (packets + memory)
	}
	m.before, m.cuts = 0, 0
	return lossNormal
}
