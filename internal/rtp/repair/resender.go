package repair

import (
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
)

const (
	// Packets are kept for as long as a receiver waits for one. They are most of a call's memory.
	history, maxKept = 1500 * time.Millisecond, 8192
	// leastHold covers a request's echo on a path with no delay.
	leastHold = 15 * time.Millisecond
	// Over crowd losses in about crowdSpan is a policer or a full queue, which further copies would only feed.
	crowd, crowdSpan = 10, 250 * time.Millisecond
)

// Resender keeps a stream's packets, and says when to send which again. The zero value sends one copy.
type Resender struct {
	Plan Plan
	RTT  time.Duration

	kept ring.Queue[keptPacket]
	// waiting is in order of time.
	waiting []resend
	// losses counts the recent ones up to lostAt, each for less as it ages.
	losses float64
	lostAt time.Duration
}

type keptPacket struct {
	*rtp.Packet
	sentAt, askedAt time.Duration
	asked, arrived  bool
	// underway counts the copies whose fate is not known.
	underway int
}

type resend struct {
	sequence uint16
	due      time.Duration
}

// Add takes each packet of the stream as it is sent, and keeps it.
func (r *Resender) Add(now time.Duration, packet *rtp.Packet) {
	if r.kept.Len() > 0 && packet.SequenceNumber != r.kept.Last().SequenceNumber+1 {
		r.kept = ring.Queue[keptPacket]{}
	}
	for r.kept.Len() >= maxKept || r.kept.Len() > 0 && now-r.kept.At(0).sentAt > history+r.RTT {
		r.kept.Pop()
	}
	r.kept.Push(keptPacket{Packet: packet, sentAt: now})
}

// Abandon forgets every packet so far, since no frame from now on needs any that is missing.
func (r *Resender) Abandon() { r.kept, r.waiting = ring.Queue[keptPacket]{}, nil }

// find returns a packet that is kept and may be needed, or nil.
func (r *Resender) find(sequence uint16) *keptPacket {
	if r.kept.Len() == 0 {
		return nil
	}
	index := int(sequence - r.kept.At(0).SequenceNumber)
	if index >= r.kept.Len() || r.kept.At(index).arrived {
		return nil
	}
	return r.kept.At(index)
}

// OnNACK takes a request. One that left before the last answer could have come is ignored.
func (r *Resender) OnNACK(now time.Duration, sequence uint16) {
	if p := r.find(sequence); p != nil && (!p.asked || now-p.askedAt >= max(r.RTT, leastHold)) {
		r.schedule(now, p)
	}
}

// OnFate takes per-packet feedback on a packet or its retransmission. That shows losses whose
// NACK was lost, or is not due yet. Those that FEC is likely to repair are left to the receiver to ask for.
func (r *Resender) OnFate(now time.Duration, sequence uint16, resent, arrived bool) {
	p := r.find(sequence)
	if p == nil {
		return
	}
	if resent {
		p.underway = max(0, p.underway-1)
	}
	p.arrived = arrived
	if !arrived && p.underway == 0 && len(p.Payload) > 0 && r.Plan.Code.Group == 0 {
		r.schedule(now, p)
	}
}

func (r *Resender) schedule(now time.Duration, p *keptPacket) {
	r.losses, r.lostAt = r.losses*filter.Decay(now-r.lostAt, crowdSpan)+1, now
	copies := max(1, r.Plan.Copies)
	if len(p.Payload) == 0 || r.losses > crowd {
		copies = 1
	}
	p.asked, p.askedAt, p.underway = true, now, p.underway+copies
	for i := range copies {
		due := now + time.Duration(i)*r.Plan.Spacing
		at := len(r.waiting)
		for at > 0 && r.waiting[at-1].due > due {
			at--
		}
		r.waiting = slices.Insert(r.waiting, at, resend{p.SequenceNumber, due})
	}
}

// Next returns when to call Due, if anything is waiting.
func (r *Resender) Next() (due time.Duration, waiting bool) {
	if len(r.waiting) == 0 {
		return 0, false
	}
	return r.waiting[0].due, true
}

// Due returns the packets to send again now, which must not be changed.
func (r *Resender) Due(now time.Duration) (packets []*rtp.Packet) {
	for len(r.waiting) > 0 && r.waiting[0].due <= now {
		if p := r.find(r.waiting[0].sequence); p != nil {
			packets = append(packets, p.Packet)
		}
		r.waiting = r.waiting[1:]
	}
	return packets
}
