package reference_test

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/stream/reference"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const (
	ms = time.Millisecond
	// News of a packet takes roundTrip.
	interval, roundTrip = 25 * ms, 100 * ms
	packetsPerFrame     = 5
)

// path takes a Picker's frames to a peer, and brings the news back.
type path struct {
	reference.Picker
	now      time.Duration
	sequence uint16
	news     []news
	// recoveries has the time of each recovery frame.
	recoveries []time.Duration
}

type news struct {
	at              time.Duration
	sequence        uint16
	resent, arrived bool
}

// fate is what becomes of a packet.
type fate int

const (
	arrives fate = iota
	lost
	// repaired is lost, and arrives when it is sent again.
	repaired
	// unheard has no feedback.
	unheard
)

// newPath returns one that has carried a second of video, and whose sequence numbers are about to wrap.
func newPath() *path {
	p := &path{Picker: reference.Picker{Retransmits: true}, sequence: 1<<16 - 210}
	p.send(true)
	p.run(time.Second)
	return p
}

func (p *path) wait() {
	p.now += interval
	p.news = slices.DeleteFunc(p.news, func(n news) bool {
		if n.at <= p.now {
			p.OnFate(p.now, n.sequence, n.resent, n.arrived)
		}
		return n.at <= p.now
	})
}

func (p *path) carry(f fate) {
	if f != unheard {
		p.news = append(p.news, news{p.now + roundTrip, p.sequence, false, f == arrives})
	}
	if f == repaired {
		p.news = append(p.news, news{p.now + 2*roundTrip, p.sequence, true, true})
	}
}

func (p *path) choose() reference.Choice {
	p.wait()
	return p.Choose(p.now)
}

func (p *path) send(isKeyFrame bool, fates ...fate) (sequences []uint16) {
	return p.write(p.choose(), isKeyFrame, fates...)
}

// write sends a frame, whose packets arrive but for the first few.
func (p *path) write(choice reference.Choice, isKeyFrame bool, fates ...fate) (sequences []uint16) {
	if choice.Recovers() {
		p.recoveries = append(p.recoveries, p.now)
	}
	p.OnFrame(p.now, choice, isKeyFrame)
	for i, f := range append(fates, make([]fate, packetsPerFrame-len(fates))...) {
		p.sequence++
		p.OnPacket(p.now, p.sequence, i == packetsPerFrame-1)
		p.carry(f)
		sequences = append(sequences, p.sequence)
	}
	return sequences
}

func (p *path) protect(covered ...uint16) {
	p.sequence++
	p.OnParity(p.now, p.sequence, covered)
	p.carry(arrives)
}

func (p *path) run(length time.Duration, fates ...fate) {
	for range length / interval {
		p.send(false, fates...)
	}
}

func all(f fate) []fate { return slices.Repeat([]fate{f}, packetsPerFrame) }

func TestWhatRepairMakesGoodNeedsNoRecoveryFrame(t *testing.T) {
	for name, damage := range map[string]func(*path){
		"nothing":          func(*path) {},
		"a retransmission": func(p *path) { p.send(false, repaired, repaired) },
		"a parity":         func(p *path) { p.protect(p.send(false, lost)...) },
		"two parities, the first solved by the second": func(p *path) {
			packets := p.send(false, lost, lost)
			p.protect(packets...)
			p.protect(packets[1:]...)
		},
	} {
		p := newPath()
		damage(p)
		p.run(time.Second)
		want.Len(t, "recovery frames after "+name, p.recoveries, 0)
	}
}

func TestOneRecoveryFrameFollowsALossThatRepairDoesNot(t *testing.T) {
	for name, c := range map[string]struct {
		damage func(*path)
		within time.Duration
	}{
		"a whole frame":         {func(p *path) { p.send(false, all(repaired)...) }, roundTrip},
		"a lost retransmission": {func(p *path) { p.send(false, lost) }, 3 * roundTrip},
		"lost feedback":         {func(p *path) { p.send(false, unheard) }, 3 * roundTrip},
		"no NACK": {func(p *path) {
			p.Retransmits = false
			p.send(false, lost)
		}, roundTrip},
		"a parity that needs a retransmitted packet": {
			func(p *path) { p.protect(p.send(false, lost, repaired)...) }, 3 * roundTrip,
		},
	} {
		p := newPath()
		c.damage(p)
		sent := p.now
		p.run(time.Second)
		want.Len(t, "recovery frames after "+name, p.recoveries, 1)
		want.Between(t, "the wait after "+name, p.recoveries[0]-sent, roundTrip, c.within)
	}
}

func TestTheFirstFrameToCrossAfterAnOutageIsARecoveryFrame(t *testing.T) {
	p := newPath()
	p.run(time.Second, all(unheard)...)
	p.send(false)
	back := p.now
	p.run(time.Second)
	want.True(t, "it is one", slices.Contains(p.recoveries, back))
	want.AtMost(t, "the time until the last", slices.Max(p.recoveries)-back, roundTrip)
}

func TestNewsFromBeforeAnOutageDoesNotEndIt(t *testing.T) {
	p := newPath()
	stuck := p.send(false, all(unheard)...)
	p.run(time.Second, all(unheard)...)
	p.OnFate(p.now, stuck[0], false, true)
	want.True(t, "the next is a recovery frame", p.choose().Recovers())
	p.now += time.Second / 2
	want.True(t, "a PLI is excused", p.Excuses(p.now))
}

func TestALossAtTheEndOfALongRunIsNotLeftToRetransmission(t *testing.T) {
	p := newPath()
	p.run(roundTrip, all(repaired)...)
	p.send(false, repaired)
	want.Len(t, "recovery frames in the run", p.recoveries, 1)
	p.run(roundTrip)
	want.Len(t, "recovery frames once its end is known", p.recoveries, 2)
}

func TestRareFeedbackOnManyPacketsIsNoLoss(t *testing.T) {
	const packets, framesPerMessage = 40, 8
	var p reference.Picker
	var sent, reported uint16
	for frame := range 100 {
		now := time.Duration(frame) * interval
		choice := p.Choose(now)
		want.True(t, "the frame is chained", !choice.Recovers())
		for ; frame%framesPerMessage == 0 && reported != sent; reported++ {
			p.OnFate(now, reported, false, true)
		}
		p.OnFrame(now, choice, frame == 0)
		for i := range packets {
			p.OnPacket(now, sent, i == packets-1)
			sent++
		}
	}
}

func TestAPLIIsExcusedOnlyAroundAStall(t *testing.T) {
	p := newPath()
	want.True(t, "it counts on a clean path", !p.Excuses(p.now))
	p.run(500*ms, all(lost)...)
	want.True(t, "it is excused in a stall", p.Excuses(p.now))
	p.run(500 * ms)
	want.True(t, "it counts again afterwards", !p.Excuses(p.now))
}

func TestAPauseBetweenFramesIsNoStall(t *testing.T) {
	p := newPath()
	for range time.Second / interval {
		p.wait()
	}
	want.True(t, "a PLI counts", !p.Excuses(p.now))
}

func TestWhenFeedbackStopsForGoodFramesAreChainedAndPLIsCount(t *testing.T) {
	p := newPath()
	p.run(4*time.Second, all(unheard)...)
	want.Equal(t, "the choice", p.Choose(p.now), reference.Choice{})
	want.True(t, "a PLI counts", !p.Excuses(p.now))
}

func TestOnlyTheLossOfTheStreamsFirstPacketNeedsAKeyFrame(t *testing.T) {
	var p path
	for _, c := range []struct {
		first fate
		needs bool
	}{{unheard, true}, {repaired, true}, {arrives, false}, {lost, false}} {
		p.send(true, c.first)
		p.run(3 * roundTrip)
		want.Equal(t, "a key frame is needed", p.NeedsKeyFrame(), c.needs)
	}
}
