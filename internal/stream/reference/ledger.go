package reference

import (
	"slices"
	"time"
)

const (
	// ledgerSize is some seconds of packets. Nothing is known of an older one.
	ledgerSize = 4096
	// parityLife is after how many more packets a receiver has let a parity go.
	parityLife = 96
)

// state is what is known of a packet. It only ever moves down this list.
type state uint8

const (
	unreported state = iota
	missing
	// resent came only as a retransmission, which receivers do not give to their FEC decoders.
	resent
	// arrived came the first time, or follows from the parities that did.
	arrived
)

type packet struct {
	sequence       uint16
	state          state
	sent, isParity bool
	sentAt         time.Duration
}

type parity struct {
	sequence uint16
	covered  []uint16
}

// ledger works out which packets the peer has. The zero value is empty.
type ledger struct {
	packets  [ledgerSize]packet
	parities []parity
}

func (l *ledger) add(now time.Duration, sequence uint16, covered []uint16) {
	l.packets[sequence%ledgerSize] = packet{sequence: sequence, sent: true, isParity: len(covered) > 0, sentAt: now}
	if len(covered) > 0 {
		l.parities = append(l.parities, parity{sequence, covered})
	}
	for len(l.parities) > 0 && sequence-l.parities[0].sequence >= ledgerSize {
		l.parities = l.parities[1:]
	}
}

// find returns a packet that is remembered, or else a blank one.
func (l *ledger) find(sequence uint16) *packet {
	if p := &l.packets[sequence%ledgerSize]; p.sequence == sequence {
		return p
	}
	return new(packet)
}

// onFate takes the news of a packet, and what follows from it by FEC.
func (l *ledger) onFate(sequence uint16, news state) {
	p := l.find(sequence)
	p.state = max(p.state, news)
	if news != arrived {
		return
	}
	l.parities = slices.DeleteFunc(l.parities, func(p parity) bool { return int16(sequence-p.sequence) > parityLife })
	for i := 0; i < len(l.parities); i++ {
		if l.solve(l.parities[i]) {
			i = -1 // that may have left an earlier parity with one unknown
		}
	}
}

// solve reports whether a parity gives the peer a packet. Browsers use one only when it lacks a single packet.
func (l *ledger) solve(p parity) bool {
	if l.find(p.sequence).state != arrived {
		return false
	}
	var unknown *packet
	for _, sequence := range p.covered {
		if covered := l.find(sequence); covered.state != arrived {
			if unknown != nil {
				return false
			}
			unknown = covered
		}
	}
	if unknown == nil || !unknown.sent {
		return false
	}
	unknown.state = arrived
	return true
}

// count returns how many packets of video, from first to last, are in a state.
func (l *ledger) count(first, last uint16, s state) (count int) {
	for sequence := first; int16(last-sequence) >= 0; sequence++ {
		if p := l.find(sequence); p.state == s && !p.isParity {
			count++
		}
	}
	return count
}

// isWhole reports whether the peer has all of a frame's packets.
func (l *ledger) isWhole(f frame) bool {
	return f.ended && l.count(f.first, f.last, unreported)+l.count(f.first, f.last, missing) == 0
}
