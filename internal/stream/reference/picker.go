// Package reference picks what each video frame is predicted from, so that a loss needs no key frame.
//
// A decoder keeps two long-term references. One, the anchor, is a frame that per-packet feedback has shown the
// peer to have, with all that it needs. The other is the candidate, which takes the anchor's place once the same
// is known of it. When a loss will not be repaired in time, the next frame is predicted from the anchor.
//
// The frames that such a recovery frame passes by are never used again, even if they do arrive:
// a receiver may have skipped them. So the peer must have decoded the anchor to have decoded anything since.
package reference

import (
	"cmp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Slots is how many long-term references a codec must have.
const Slots = 2

const (
	// manyMissing packets are unlikely all to get through at the next try, and cost about a frame to send again.
	manyMissing = 4
	// feedbackJitter allows for news that comes later than it lately has.
	feedbackJitter = 50 * time.Millisecond
	// stall is a wait for a frame that may make a receiver ask for a key frame.
	stall = 150 * time.Millisecond
	// maxUnconfirmed is about three seconds of frames. With no news of any, the feedback may have stopped for good.
	maxUnconfirmed = 90
	// delayMemory is the time over which a long wait for feedback is forgotten.
	delayMemory = 500 * time.Millisecond
)

// Choice is how to code a frame, unless it is a key frame.
type Choice struct{ From, Keep codec.Slot }

// Recovers reports whether the frame does without those just before it.
func (c Choice) Recovers() bool { return c.From != codec.Previous }

// frame is one that was sent.
type frame struct {
	// kept is its slot, if it is the candidate.
	kept   codec.Slot
	sentAt time.Duration
	// Its packets are numbered from first to last. begun is set once one has been written, and ended once all have.
	first, last  uint16
	begun, ended bool
}

// Picker follows one stream. It is a plain state machine. The zero value is ready for a key frame.
type Picker struct {
	// Retransmits is set if the peer can ask for packets again.
	Retransmits bool

	ledger ledger
	// chain holds the frames that the last one needs, itself included, which the peer is not yet known to have.
	chain []frame
	// broken is set from when the chain is given up until the next frame.
	broken  bool
	opening opening
	// anchor is codec.Previous while there is none.
	anchor codec.Slot

	// unconfirmed counts the frames since the last that the peer can decode. The first was sent at waitingSince.
	unconfirmed  int
	waitingSince time.Duration
	// Until excusedUntil, a request for a key frame may be about a stall that needs none.
	excusedUntil time.Duration

	// delay is about the longest that news of a packet takes, as last measured at timedAt.
	delay, timedAt time.Duration
	// The last news came at heardAt, of the packet heard. Losses count against the chain from the one after settled.
	heardAt        time.Duration
	heard, settled uint16
	// silent is set from when a chain is given up for want of any news, until there is some of a later packet.
	silent      bool
	silentSince time.Duration
}

// Choose returns the references for the next frame. It may be asked again, if that was not sent.
func (p *Picker) Choose(now time.Duration) Choice {
	if p.anchor == codec.Previous {
		return Choice{}
	}
	if p.silent || p.isBeyondRepair(now) {
		p.giveUp(now)
	}
	spare := Slots + 1 - p.anchor
	switch {
	case p.broken:
		return Choice{From: p.anchor, Keep: spare}
	case slices.ContainsFunc(p.chain, func(f frame) bool { return f.kept == spare }):
		return Choice{}
	default:
		return Choice{Keep: spare}
	}
}

func (p *Picker) giveUp(now time.Duration) {
	p.chain, p.broken, p.settled = nil, true, p.heard
	if !p.silent && now-p.heardAt > p.delay+feedbackJitter {
		p.silent, p.silentSince = true, now
	}
}

// isBeyondRepair reports whether the chain has had the time for a retransmission, or has lost too much.
// A receiver cannot tell which frames its gaps are in, so those among frames that were given up count too.
func (p *Picker) isBeyondRepair(now time.Duration) bool {
	if len(p.chain) == 0 {
		return false
	}
	if now-p.chain[0].sentAt > 2*p.delay+feedbackJitter {
		return true
	}
	last := p.chain[len(p.chain)-1].last
	damaged := p.ledger.count(p.chain[0].first, last, missing) > 0
	return damaged && (!p.Retransmits || p.ledger.count(p.settled+1, last, missing) >= manyMissing)
}

// confirm takes the frames that the peer can decode off the chain.
func (p *Picker) confirm() {
	for len(p.chain) > 0 && p.ledger.isWhole(p.chain[0]) {
		p.anchor, p.settled, p.chain = cmp.Or(p.chain[0].kept, p.anchor), p.chain[0].last, p.chain[1:]
		p.unconfirmed = len(p.chain)
		if len(p.chain) > 0 {
			p.waitingSince = p.chain[0].sentAt
		}
	}
}

// noteStall must come before any news is taken, which may end the stall or make it seem a usual wait.
func (p *Picker) noteStall(now time.Duration) {
	overdue := p.unconfirmed > 0 && now-p.waitingSince > p.delay+stall
	if p.anchor != codec.Previous && (overdue || p.silent) {
		p.excusedUntil = now + stall
	}
}

// OnFrame takes a frame that is about to be written, and how it was coded.
func (p *Picker) OnFrame(now time.Duration, choice Choice, isKeyFrame bool) {
	switch {
	case isKeyFrame:
		p.forget()
		p.opening.onKeyFrame()
		choice.Keep = 1 // it is in every slot
	case p.unconfirmed == maxUnconfirmed:
		p.forget()
		return
	case p.anchor == codec.Previous && len(p.chain) == 0:
		return // only a key frame can begin again
	}
	if p.unconfirmed == 0 {
		p.waitingSince = now
	}
	p.chain, p.broken = append(p.chain, frame{kept: choice.Keep, sentAt: now}), false
	p.unconfirmed++
}

func (p *Picker) forget() {
	p.chain, p.anchor, p.unconfirmed, p.excusedUntil, p.silent = nil, codec.Previous, 0, 0, false
}

// OnPacket takes each packet of that frame, before it can leave.
func (p *Picker) OnPacket(now time.Duration, sequence uint16, last bool) {
	p.ledger.add(now, sequence, nil)
	p.opening.onPacket(sequence)
	if len(p.chain) == 0 || p.chain[len(p.chain)-1].ended {
		return
	}
	f := &p.chain[len(p.chain)-1]
	if !f.begun {
		f.first = sequence
	}
	f.last, f.begun, f.ended = sequence, true, last
}

// OnParity takes a packet of FEC, which comes between frames, and the packets that it covers.
func (p *Picker) OnParity(now time.Duration, sequence uint16, covered []uint16) {
	p.ledger.add(now, sequence, covered)
}

// OnFate takes what per-packet feedback says of a packet, or of its retransmission.
func (p *Picker) OnFate(now time.Duration, sequence uint16, retransmitted, came bool) {
	packet := p.ledger.find(sequence)
	if !packet.sent {
		return
	}
	p.noteStall(now)
	p.heardAt, p.silent = now, p.silent && packet.sentAt < p.silentSince
	if !retransmitted {
		p.heard = sequence
	}
	switch {
	case !came:
		p.ledger.onFate(sequence, missing)
	case retransmitted:
		p.ledger.onFate(sequence, resent)
	default:
		p.learnDelay(now, now-packet.sentAt)
		p.ledger.onFate(sequence, arrived)
		p.opening.onArrival(sequence)
	}
	p.confirm()
}

// learnDelay forgets by time and not by packets, so the first in a message counts: it has waited the longest.
func (p *Picker) learnDelay(now, took time.Duration) {
	weight := min(1, float64(now-p.timedAt)/float64(delayMemory))
	p.delay, p.timedAt = max(took, p.delay+time.Duration(weight*float64(took-p.delay))), now
}

// NeedsKeyFrame reports whether the peer has missed the beginning of the stream.
func (p *Picker) NeedsKeyFrame() bool { return p.opening.stage == missed }

// Excuses reports whether a picture loss indication is explained by frames that are, or just were, long in
// coming. A recovery frame answers that. A peer that does need a key frame will ask again.
func (p *Picker) Excuses(now time.Duration) bool {
	p.noteStall(now)
	return now < p.excusedUntil
}
