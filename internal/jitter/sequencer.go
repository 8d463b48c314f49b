package jitter

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// sequencer is the usual Assembler. It takes packets in the order of their numbers,
// and waits at one that is missing until that is repaired, not needed, or given up.
type sequencer struct {
	VideoConfig
	clock   *timeline
	started bool

	// packets holds those from next to highest that have come.
	packets       map[int64]Arrival
	next, highest int64
	// independent lists those of them that begin a frame and name its references, in order.
	independent []int64
	// layered is set once a frame has been in an upper layer.
	layered bool
	repairs repairs
	// queue is how much later than usual the newest packet came.
	queue time.Duration

	// frame is the one being joined, or else the last that began. previous is the last packet with a payload.
	frame       partialFrame
	previous    Packet
	orientation byte
	references  references
	keys        keyRequests
	// metadata waits for the next frame. hasMetadata is set once the stream has had any.
	metadata    [][]byte
	hasMetadata bool

	ready ring.Queue[readyFrame]
	// It holds readyBytes, and has room for capacity unless that is zero.
	readyBytes, capacity int
	// link is the rate at which frames cross the path, or zero.
	link                bitrate.Rate
	dropped, lost, late int
}

type readyFrame struct {
	Frame
	due time.Duration
	// If isEarly is set, due is not used, and Captured is right once the frame has been placed.
	early           Early
	isEarly, placed bool
}

func newSequencer(clock *timeline, config VideoConfig) *sequencer {
	return &sequencer{
		VideoConfig: config, clock: clock, packets: map[int64]Arrival{},
		repairs: repairs{nack: config.NACK}, keys: keyRequests{interval: config.KeyFrameInterval},
	}
}

func (s *sequencer) Add(p Arrival) {
	if !s.started || p.Break.Renumbers() {
		s.restart(p)
	}
	if _, duplicate := s.packets[p.Extended]; duplicate || p.Extended < s.next {
		return
	}
	if p.Extended > s.highest && s.clock.playing && len(p.Payload) > 0 {
		base, _ := s.clock.playout.Need()
		s.queue = p.At - p.Captured - base
	}
	s.repairs.onPacket(&p, s.highest)
	s.highest, s.layered = max(s.highest, p.Extended), s.layered || p.Layer > 0
	s.hasMetadata = s.hasMetadata || p.Metadata
	if p.Key {
		s.goToKey(p)
	}
	if p.Extended == s.next {
		s.take(p.At, p)
	} else {
		s.keep(p)
	}
	s.skipTo(s.highest + 1 - maxPackets)
	s.assemble(p.At)
}

// goToKey waits for nothing that came before a key frame. If no frame is missing, no loss is counted.
func (s *sequencer) goToKey(p Arrival) {
	adjacent := s.previous.Last && follows(p.Dependencies, s.previous.Dependencies)
	if start := s.startOfKey(p.Extended); adjacent && start-s.next < shortestCycle {
		s.passTo(start)
	} else {
		s.skipTo(start)
	}
}

// startOfKey goes back from a key frame's first packet over its metadata. A packet that is missing
// in the place of that may have the parameter sets, and so is worth waiting for.
func (s *sequencer) startOfKey(first int64) (start int64) {
	if _, found := s.packets[first-1]; !found && s.hasMetadata {
		return first - 1
	}
	for start = first; s.packets[start-1].Metadata; {
		start--
	}
	return start
}

// keep stores a packet that must wait for an earlier one.
func (s *sequencer) keep(p Arrival) {
	s.packets[p.Extended] = p
	if p.First && len(p.References) > 0 {
		at, _ := slices.BinarySearch(s.independent, p.Extended)
		s.independent = slices.Insert(s.independent, at, p.Extended)
	}
}

// restart begins a numbering with a packet.
func (s *sequencer) restart(p Arrival) {
	if s.started {
		s.skipTo(s.highest + 1)
	}
	s.dropPartial()
	s.started, s.next, s.highest, s.previous = true, p.Extended, p.Extended-1, Packet{}
	// Where only the sequence numbers jumped, the frames' own numbers may show that none is missing.
	s.references.skip(1)
	if p.Break.Cause != continuity.SequenceJumped || p.Break.Step != 0 {
		s.references = references{}
	}
}

// skipTo gives up on everything before a packet.
func (s *sequencer) skipTo(number int64) {
	if number <= s.next {
		return
	}
	s.references.skip(number - s.next)
	s.lost += s.passTo(number)
	s.dropPartial()
	s.previous, s.metadata = Packet{}, nil
}

// passTo moves on to a packet, and returns how many before it were missing.
func (s *sequencer) passTo(number int64) (missing int) {
	for ; s.next < number; s.next++ {
		delete(s.packets, s.next)
	}
	return s.repairs.forget(number)
}

// flush drops the frames that are ready. The decoder must begin again.
func (s *sequencer) flush() {
	s.dropped += s.ready.Len()
	s.ready, s.readyBytes, s.references = ring.Queue[readyFrame]{}, 0, references{}
}

// stop drops all but the frames that are ready, and leaves nothing to ask for. It goes on from a key frame.
func (s *sequencer) stop() {
	s.references = references{}
	s.started, s.repairs, s.independent, s.frame = false, repairs{}, nil, partialFrame{}
	clear(s.packets)
}

func (s *sequencer) repair(now, rtt time.Duration) (nack []uint16, keyFrame bool) {
	if !s.started {
		return nil, false
	}
	if last, lost := s.repairs.hopeless(now, rtt); lost {
		s.giveUp(now, last)
	}
	if first, found := s.wayPastLoss(now, rtt); found {
		s.skipTo(first)
		s.assemble(now)
	}
	comingKey := s.frame.joining && s.frame.first.Key
	return s.repairs.due(now, rtt, s.queue), !comingKey && s.keys.ask(now, rtt, s.stuck(now))
}

// giveUp passes the gaps up to a packet one by one, since a frame between two of them may need neither.
func (s *sequencer) giveUp(now time.Duration, last int64) {
	for s.next <= last {
		s.skipTo(s.next + 1)
		s.assemble(now)
	}
}

func (s *sequencer) repairing() bool {
	return s.started && (s.repairs.pending() || !s.references.whole())
}

// wayPastLoss returns the first packet of a frame that is whole, is about to be due, and needs nothing that is
// missing. Among layers, what is missing first gets the time for one retransmission, since others may need it.
func (s *sequencer) wayPastLoss(now, rtt time.Duration) (first int64, found bool) {
	if s.layered && !s.repairs.overdue(now, rtt) {
		return 0, false
	}
	for _, number := range s.independent {
		p := s.packets[number]
		if s.clock.playout.Due(p.Captured) > now+repairMargin {
			break
		}
		if s.references.met(p.Dependencies) && s.isWhole(number) {
			return number, true
		}
	}
	return 0, false
}

func (s *sequencer) isWhole(first int64) bool {
	for number := first; ; number++ {
		if p, found := s.packets[number]; !found || p.Last {
			return found
		}
	}
}

// stuck reports whether only a key frame will let the decoder go on. Where frames name their references, a
// later one may do without what was lost: soon, if that was in an upper layer, or else if the sender sees to it.
func (s *sequencer) stuck(now time.Duration) bool {
	switch latest := s.frame.first; {
	case s.references.whole():
		return false
	case !s.references.begun || len(latest.References) == 0:
		return true
	default:
		return latest.Layer == 0 && now-s.clock.framedAt >= minKeyInterval
	}
}

func (s *sequencer) Next() (due time.Duration, waiting bool) {
	if s.ready.Len() == 0 {
		return 0, false
	}
	return s.dueOf(s.ready.At(0))
}

func (s *sequencer) Pop() Frame {
	frame := s.ready.Pop().Frame
	s.readyBytes -= len(frame.Data)
	return frame
}

func (s *sequencer) Lost() int { return s.lost }
