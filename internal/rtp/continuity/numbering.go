package continuity

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// order is how a packet stands to those before it.
type order int

const (
	later order = iota
	earlier
	restarted
	stale
)

const (
	// fewPackets can be lost in no time at all: the padding or parities between two frames.
	fewPackets = 16
	// A stream may suddenly send this many times faster than of late, and at least at these packet rates:
	// 10 Mbit/s of video, and sound in packets of 10 ms.
	surge                          = 4
	leastVideoRate, leastAudioRate = 1000, 100
	// longestRun is for how long old packets may come in order, with no new one among them.
	longestRun = 300 * time.Millisecond
	// stragglerTime is for how long after a restart the old numbering may still be on its way.
	stragglerTime = time.Second
)

// numbering extends sequence numbers, and knows how many can go missing.
type numbering struct {
	audio, started bool
	ssrc           uint32
	highest        int64
	// heardAt is when that packet came, and midFrame is set if more of its frame was to follow.
	heardAt  time.Duration
	midFrame bool

	// sent counts the numbers used in this second and in the one before.
	sent   [2]int64
	sentAt time.Duration

	run      run
	replaced replaced
}

// run is packets in order, all numbered below the highest.
type run struct {
	length int
	next   uint16
	since  time.Duration
}

// replaced is where the numbering stood before its last restart.
type replaced struct {
	ssrc     uint32
	sequence uint16
	until    time.Duration
}

func (n *numbering) extend(sequence uint16) int64 { return wrap.Nearest(n.highest, sequence) }

// advance takes the newest packet.
func (n *numbering) advance(now time.Duration, p Packet) int64 {
	if !n.started {
		n.started, n.highest, n.sentAt = true, int64(p.Sequence), now
	}
	if now-n.sentAt >= time.Second {
		n.sent, n.sentAt = [2]int64{0, n.sent[0]}, now
	}
	number := n.extend(p.Sequence)
	n.sent[0] += number - n.highest
	n.highest, n.heardAt, n.run = number, now, run{}
	if !p.Auxiliary {
		n.ssrc, n.midFrame = p.SSRC, !n.audio && !p.EndsFrame
	}
	return number
}

// restart takes the first packet of a new numbering.
func (n *numbering) restart(now time.Duration, p Packet) (int64, Break) {
	b := Break{Cause: SequenceJumped, Jump: int(n.extend(p.Sequence) - n.highest - 1)}
	if p.SSRC != n.ssrc {
		b = Break{Cause: SourceChanged}
	}
	n.replaced = replaced{n.ssrc, uint16(n.highest), now + stragglerTime}
	// A whole cycle apart, no number of the new stream is taken for one of the old.
	n.highest = n.extend(p.Sequence) + 1<<16
	return n.advance(now, p), b
}

func (n *numbering) isStraggler(now time.Duration, p Packet) bool {
	if now >= n.replaced.until || p.SSRC != n.replaced.ssrc && !p.Auxiliary {
		return false
	}
	nearOld := distance(p.Sequence, n.replaced.sequence) <= fewPackets
	nearNew := distance(p.Sequence, uint16(n.highest)) <= fewPackets
	return p.SSRC != n.ssrc && !p.Auxiliary || nearOld && !nearNew
}

func distance(a, b uint16) uint16 { return min(a-b, b-a) }

// couldBeLost reports whether the sender could have sent that many packets in a time.
func (n *numbering) couldBeLost(missing int64, elapsed time.Duration) bool {
	if n.midFrame {
		return missing <= wrap.MaxDropout // a key frame can be of any size
	}
	return missing <= min(wrap.MaxDropout, fewPackets+int64(elapsed.Seconds()*float64(n.mostPerSecond())))
}

// tooFarBack reports whether a packet is further behind the highest than any that was delayed or sent again.
func (n *numbering) tooFarBack(behind int64) bool {
	return behind > max(wrap.MaxDropout, n.mostPerSecond())
}

func (n *numbering) mostPerSecond() int64 {
	least := int64(leastVideoRate)
	if n.audio {
		least = leastAudioRate
	}
	return max(least, surge*max(n.sent[0], n.sent[1]))
}

// runsOn takes a packet that seems old, and reports whether such packets have become the stream.
func (n *numbering) runsOn(now time.Duration, sequence uint16) bool {
	if n.run.length == 0 || sequence-n.run.next > 1 { // one may be lost
		n.run = run{since: now}
	}
	n.run.length++
	n.run.next = sequence + 1
	return n.run.length >= leastFrames && now-n.run.since >= longestRun
}
