package measure

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Sent is a packet that has left.
type Sent struct {
	SSRC     uint32
	Sequence uint16
	// Transport is the transport-wide sequence number, if Numbered is set.
	Transport uint16
	Numbered  bool
	// Size is in bytes on the wire.
	Size int
	// Aside is set if it is on a repair stream, and Probe if it is part of one.
	Aside, Probe bool
	// Watcher, if set, is told of its fate. Original is the number of the packet that it repeats, if Resent
	// is set, and otherwise its own.
	Watcher  Watcher
	Original uint16
	Resent   bool
}

// Watcher takes the news of a stream's packet, which left age ago. One that was missing may yet arrive.
type Watcher func(sequence uint16, age time.Duration, resent, arrived bool)

// Fate is what per-packet feedback says of a packet.
type Fate uint8

// The fates.
const (
	Unreported Fate = iota
	Missing
	Arrived
)

// Feedback is one message of it. It gives a packet's fate, and its arrival time on the receiver's clock.
type Feedback func(*Sent) (Fate, time.Duration)

// Ack names a packet in a SendHistory that has arrived.
type Ack struct {
	Arrival
	number int64
}

const (
	maxHistory = 1 << 14
	// lateFeedback is how long a packet is remembered after later ones were acknowledged.
	lateFeedback = 500 * time.Millisecond
)

// SendHistory logs what was sent, to work out what must still be in the link's queue. The zero value is empty.
type SendHistory struct {
	log   ring.Queue[sentPacket]
	first int64 // the number of the oldest packet in the log
	// next is the first packet after the newest one acknowledged.
	next int64
	// cleared is when that newest one left the queue, and wait how long it had been there.
	cleared, wait time.Duration
	// unqueuedAt is when the newest packet was sent that is known to have met no queue.
	unqueuedAt time.Duration
	// acknowledged counts the bytes up to it.
	acknowledged int
	acks         []Ack
	// untracked is the bytes that have left since the newest packet.
	untracked int
	// hearsOfRepairs is set once a message of feedback has ended with a packet of a repair stream.
	hearsOfRepairs bool
}

type sentPacket struct {
	Sent
	at   time.Duration
	fate Fate
}

func (h *SendHistory) end() int64 { return h.first + int64(h.log.Len()) }

func (h *SendHistory) packet(number int64) *sentPacket { return h.log.At(int(number - h.first)) }

// OnSent takes a packet as it leaves.
func (h *SendHistory) OnSent(now time.Duration, p Sent) {
	p.Size, h.untracked = p.Size+h.untracked, 0
	h.log.Push(sentPacket{Sent: p, at: now})
	if h.log.Len() > maxHistory {
		h.log.Pop()
		h.first++
		h.next = max(h.next, h.first)
	}
}

// OnUntracked takes bytes that no feedback will name. They count as part of the next packet, which queues behind them.
func (h *SendHistory) OnUntracked(size int) { h.untracked += size }

// Find returns the newest packet with an RTP sequence number. Its arrival time is not known.
func (h *SendHistory) Find(ssrc uint32, sequence uint16) (Ack, bool) {
	for number := h.end() - 1; number >= h.first; number-- {
		if p := h.packet(number); p.Sequence == sequence && p.SSRC == ssrc {
			return Ack{Arrival{Sent: p.at, Size: p.Size}, number}, true
		}
	}
	return Ack{}, false
}

// Read returns the packets that a message newly shows to have come, in order of arrival, and the last of
// them to leave. missing counts those newly missing, less those that came late. acks is valid until the next call.
func (h *SendHistory) Read(now time.Duration, feedback Feedback) (acks []Ack, newest Ack, missing int) {
	acks = h.acks[:0]
	var skipped, lost int
	for number := h.first; number < h.end(); number++ {
		p := h.packet(number)
		if p.fate == Arrived {
			continue
		}
		fate, at := feedback(&p.Sent)
		if fate <= p.fate {
			if p.Numbered && number >= h.next && len(acks) == 0 && p.fate == Unreported {
				skipped += p.Size
			}
			continue
		}
		if p.fate == Missing {
			missing--
		}
		if fate == Missing {
			missing, lost = missing+1, lost+1
		} else {
			newest = Ack{Arrival{Sent: p.at, Arrived: at, Size: p.Size, Probe: p.Probe}, number}
			acks = append(acks, newest)
		}
		p.fate = fate
		if p.Watcher != nil {
			p.Watcher(p.Original, now-p.at, p.Resent, fate == Arrived)
		}
	}
	slices.SortStableFunc(acks, func(a, b Ack) int { return cmp.Compare(a.Arrived, b.Arrived) })
	if len(acks) > 0 {
		acks[0].Unreported = skipped * len(acks) / (len(acks) + lost)
		h.hearsOfRepairs = h.hearsOfRepairs || h.packet(newest.number).Aside
	}
	h.acks = acks
	return acks, newest, missing
}

// HearsOfRepairs reports whether feedback is known to come when its last packet is on a repair stream.
// Receivers address such a message to that stream, and Pion does not pass it on to interceptors.
func (h *SendHistory) HearsOfRepairs() bool { return h.hearsOfRepairs }

// IsNews reports whether a packet left after all that were acknowledged.
func (h *SendHistory) IsNews(ack Ack) bool { return ack.number >= h.next }

// Acknowledge takes the news that a packet arrived, after wait in the queue.
func (h *SendHistory) Acknowledge(ack Ack, wait time.Duration) {
	if !h.IsNews(ack) {
		return
	}
	for ; h.next <= ack.number; h.next++ {
		h.acknowledged += h.packet(h.next).Size
	}
	h.cleared, h.wait = ack.Sent+wait, wait
	if wait < tuning.NoticeableBacklog {
		h.unqueuedAt = ack.Sent
	}
	for h.log.At(0).at < ack.Sent-lateFeedback {
		h.log.Pop()
		h.first++
	}
}

// Empty reports whether nothing was ever sent.
func (h *SendHistory) Empty() bool { return h.end() == 0 }

// Wait returns how long the newest acknowledged packet queued.
func (h *SendHistory) Wait() time.Duration { return h.wait }

// Buffering returns the longest that the present queue can have been growing.
func (h *SendHistory) Buffering(now time.Duration) time.Duration { return now - h.unqueuedAt }

// Acknowledged returns the bytes sent up to that packet.
func (h *SendHistory) Acknowledged() int { return h.acknowledged }

// Oldest returns when the first packet that nothing has answered for was sent.
func (h *SendHistory) Oldest() (sentAt time.Duration, waiting bool) { return h.from(h.next) }

// OldestAnswerable is Oldest, but for up to span of packets whose feedback may have gone that way.
func (h *SendHistory) OldestAnswerable(span time.Duration) (sentAt time.Duration, waiting bool) {
	first := h.next
	for number := h.next; !h.hearsOfRepairs && number < h.end(); number++ {
		p := h.packet(number)
		if number > first && p.at > h.packet(h.next).at+span {
			break
		}
		if p.Aside {
			first = number + 1
		}
	}
	return h.from(first)
}

func (h *SendHistory) from(number int64) (sentAt time.Duration, waiting bool) {
	if number == h.end() {
		return 0, false
	}
	return h.packet(number).at, true
}

// Backlog replays the packets since the last acknowledged one through a link of
// the given rate, and returns the queue that a new frame would meet. An
// acknowledgement is a round trip old; the replay makes it current.
func (h *SendHistory) Backlog(now time.Duration, link bitrate.Rate) time.Duration {
	free, least := h.cleared, time.Duration(math.MaxInt64)
	for number := h.next; number < h.end(); number++ {
		p := h.packet(number)
		if p.at >= now-tuning.FrameInterval {
			least = min(least, free-p.at) // the latest frame itself is no backlog
		}
		free = max(free, p.at) + link.TimeFor(p.Size)
	}
	return max(0, min(least, free-now))
}
