package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// Sent is a packet that has left, as far as control cares.
type Sent struct {
	SSRC     uint32
	Sequence uint16
	// Transport is the transport-wide sequence number, if Numbered is set.
	Transport uint16
	Numbered  bool
	Kind      Kind
	// Size is in bytes on the wire.
	Size int
}

// flight logs what was sent, to work out what must still be in the link's queue.
type flight struct {
	log   ring.Queue[inFlight]
	first int64 // the number of the oldest packet in the log

	// next is the first packet after the newest one acknowledged.
	next int64
	// cleared is when that newest one left the queue, and wait how long it had been there.
	cleared, wait time.Duration
	// acknowledged counts the bytes up to it.
	acknowledged int
}

type inFlight struct {
	Sent
	at   time.Duration
	fate Fate
}

const (
	maxInFlight = 1 << 14
	// lateFeedback is how long a packet is remembered after later ones were acknowledged.
	lateFeedback = 500 * time.Millisecond
)

func (f *flight) end() int64 { return f.first + int64(f.log.Len()) }

func (f *flight) packet(number int64) *inFlight { return f.log.At(int(number - f.first)) }

func (f *flight) onSent(now time.Duration, p Sent) {
	f.log.Push(inFlight{Sent: p, at: now})
	if f.log.Len() > maxInFlight {
		f.log.Pop()
		f.first++
		f.next = max(f.next, f.first)
	}
}

// find returns the number of the newest packet with an RTP sequence number.
func (f *flight) find(ssrc uint32, sequence uint16) (int64, bool) {
	for number := f.end() - 1; number >= f.first; number-- {
		if p := f.packet(number); p.Sequence == sequence && p.SSRC == ssrc {
			return number, true
		}
	}
	return 0, false
}

// onAcknowledged takes the news that a packet arrived, after wait in the queue.
func (f *flight) onAcknowledged(number int64, wait time.Duration) {
	if number < f.next {
		return
	}
	for ; f.next <= number; f.next++ {
		f.acknowledged += f.packet(f.next).Size
	}
	sentAt := f.packet(number).at
	f.cleared, f.wait = sentAt+wait, wait
	for f.log.At(0).at < sentAt-lateFeedback {
		f.log.Pop()
		f.first++
	}
}

// oldest returns when the first packet that nothing has answered for was sent.
func (f *flight) oldest() (sentAt time.Duration, waiting bool) {
	if f.next == f.end() {
		return 0, false
	}
	return f.packet(f.next).at, true
}

// backlog replays the packets since the last acknowledged one through a link of
// the given rate, and returns the queue that a new frame would meet. An
// acknowledgement is a round trip old; the replay makes it current.
func (f *flight) backlog(now time.Duration, link bitrate.Rate) time.Duration {
	const frameInterval = 34 * time.Millisecond
	free, least := f.cleared, time.Duration(1<<63-1)
	for number := f.next; number < f.end(); number++ {
		p := f.packet(number)
		if p.at > now-frameInterval {
			least = min(least, free-p.at) // the latest frame itself is no backlog
		}
		free = max(free, p.at) + link.TimeFor(p.Size)
	}
	return max(0, min(least, free-now))
}
