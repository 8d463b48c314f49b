package continuity

import (
	"slices"
	"time"
)

// Packet is what an RTP packet's header says.
type Packet struct {
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	// EndsFrame is the marker bit of video.
	EndsFrame bool
	// Auxiliary is set for all but the first sending of media: padding, DTMF, FEC and retransmissions.
	// Such a packet takes its place in the numbering, but is no evidence of a break. Its SSRC is ignored.
	Auxiliary bool
	// MayReorder is set if the codec can send a frame after one that is shown later, as it does B-frames.
	MayReorder bool
	// Sent is the abs-send-time, unwrapped, if Timed is set.
	Sent  time.Duration
	Timed bool
}

// Position is a packet's place in a stream that has had its breaks taken out.
type Position struct {
	// Stale is set for a straggler from before the numbering broke. It has no place, and should be dropped.
	Stale bool
	// Number has the sequence number as its low bits. It leaps forward at a break that renumbers.
	Number int64
	// Captured is on the local clock, as if the stream's first packet had taken no time to come.
	Captured time.Duration
	// Suspect is set while it is not yet known whether the packet is late, or its clock stood still.
	// Captured assumes the first. Such a packet is best held back, and is no measure of delay.
	Suspect bool
	// Amend is to be added to Captured of the suspect packets before this one.
	Amend time.Duration
	// Break is the one that this packet revealed, if any.
	Break Break
}

// Peer holds the streams that come from one sender over one path. The zero value is empty.
type Peer struct{ streams []*Stream }

// Stream follows one RTP stream, whatever its SSRC. All of a Peer's must be used under one lock.
type Stream struct {
	peer      *Peer
	numbering numbering
	clock     clock
	reports   reports
}

// Add starts to follow a stream.
func (p *Peer) Add(clockRate uint32, audio bool) *Stream {
	s := &Stream{peer: p, numbering: numbering{audio: audio}, clock: clock{rate: clockRate, audio: audio}}
	p.streams = append(p.streams, s)
	return s
}

// Leave takes a stream that has ended out of its Peer.
func (s *Stream) Leave() {
	s.peer.streams = slices.DeleteFunc(s.peer.streams, func(other *Stream) bool { return other == s })
}

// OnPacket takes each packet as it arrives.
func (s *Stream) OnPacket(now time.Duration, p Packet) Position {
	var at Position
	order := s.order(now, p)
	switch order {
	case stale:
		return Position{Stale: true}
	case earlier:
		at.Number = s.numbering.extend(p.Sequence)
	case later:
		at.Number = s.numbering.advance(now, p)
	case restarted:
		at.Number, at.Break = s.numbering.restart(now, p)
	}
	switch {
	case order == earlier || p.Auxiliary:
		at.Captured = s.clock.capturedEarlier(now, at.Number, p.Timestamp)
	case order == later && s.clock.isReordered(p):
		s.clock.onHeard(now, p, at.Number)
		at.Captured = s.Captured(p.Timestamp)
	default:
		s.place(now, p, &at)
	}
	_, undecided := s.Undecided()
	at.Suspect = undecided && at.Number > s.clock.probation.after
	return at
}

// order weighs a packet's sequence number against its timestamp.
func (s *Stream) order(now time.Duration, p Packet) order {
	n, c := &s.numbering, &s.clock
	if !n.started {
		return later
	}
	if n.isStraggler(now, p) {
		return stale
	}
	ahead := n.extend(p.Sequence) - n.highest
	var anew bool
	switch {
	case p.SSRC != n.ssrc && !p.Auxiliary && c.started:
		anew = true
	case ahead > 0:
		stepped := ahead > fewPackets && !p.Auxiliary && c.steps(c.sample(now, p), ahead-1)
		anew = stepped || !n.couldBeLost(ahead-1, now-n.heardAt+c.late())
	case !p.Auxiliary:
		notOld := n.tooFarBack(-ahead) || c.rulesOutEarlier(now, n.highest+ahead, p.Timestamp)
		anew = notOld || n.runsOn(now, p.Sequence)
	}
	switch {
	case anew && p.Auxiliary:
		return stale
	case anew:
		return restarted
	case ahead > 0:
		return later
	default:
		return earlier
	}
}

// place gives the newest packet its capture time.
func (s *Stream) place(now time.Duration, p Packet, at *Position) {
	cause, step, amend := s.clock.onPacket(now, p, at.Number, at.Break.Renumbers(), s.pathDelay)
	if at.Break.Cause == None {
		at.Break.Cause = cause
	}
	at.Captured, at.Break.Step, at.Amend = s.Captured(p.Timestamp), step, amend
}

// pathDelay returns the least delay that anything else from the peer has met since a time.
func (s *Stream) pathDelay(since time.Duration) (least time.Duration, known bool) {
	note := func(at, delay time.Duration) {
		if at >= since && (!known || delay < least) {
			least, known = delay, true
		}
	}
	for _, other := range s.peer.streams {
		if c := &other.clock; c.started && !c.probation.open && other != s {
			note(c.heardAt, c.heardAt-c.last.captured-c.quickest)
		}
		if r := &other.reports; r.known {
			note(r.heardAt, r.late)
		}
	}
	return least, known
}

// Undecided reports whether packets are suspect, and until when at the most.
func (s *Stream) Undecided() (until time.Duration, undecided bool) {
	p := &s.clock.probation
	return p.holdUntil, p.open && p.holding
}

// Captured returns the capture time of a timestamp near the newest.
func (s *Stream) Captured(timestamp uint32) time.Duration { return s.clock.anchor.captured(timestamp) }
