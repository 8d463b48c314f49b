package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
)

// MaxPacerDelay is the longest that a packet waits. A longer queue speeds up
// rather than drop packets, which would cost a key frame.
const MaxPacerDelay = 250 * time.Millisecond

// timerSlop is how early a packet may leave, and how much of a late wake-up is
// made good. Timers are no finer than this.
const timerSlop = 1500 * time.Microsecond

// Pacer spaces packets out: audio at once, then repairs, then video. The zero value is empty.
type Pacer[T any] struct {
	queues [Video + 1]ring.Queue[paced[T]]
	bytes  int
	// free is when the next packet may leave.
	free time.Duration
}

type paced[T any] struct {
	packet T
	size   int
	since  time.Duration
}

// Push queues a packet of size bytes on the wire.
func (p *Pacer[T]) Push(now time.Duration, kind Kind, size int, packet T) {
	if p.bytes == 0 {
		p.free = max(p.free, now)
	}
	p.queues[kind].Push(paced[T]{packet, size, now})
	p.bytes += size
}

// Pop returns a packet that is due.
func (p *Pacer[T]) Pop(now time.Duration, rate bitrate.Rate) (packet T, ok bool) {
	if !p.Due(now) {
		return packet, false
	}
	kind := Audio
	for p.queues[kind].Len() == 0 {
		kind++
	}
	rate = max(rate, bitrate.Of(p.bytes, max(p.deadline()-now, time.Millisecond)))
	next := p.queues[kind].Pop()
	p.bytes -= next.size
	p.free = max(p.free, now-timerSlop) + rate.TimeFor(next.size)
	return next.packet, true
}

// Due reports whether Pop has a packet.
func (p *Pacer[T]) Due(now time.Duration) bool {
	due, waiting := p.Next()
	return waiting && due <= now+timerSlop
}

// Next returns when a packet is due, if any is waiting.
func (p *Pacer[T]) Next() (due time.Duration, waiting bool) {
	if p.queues[Audio].Len() > 0 {
		return 0, true
	}
	return min(p.free, p.deadline()), p.bytes > 0
}

// deadline is when the oldest packet must have left.
func (p *Pacer[T]) deadline() time.Duration {
	deadline := time.Duration(1<<63 - 1)
	for kind := range p.queues {
		if queue := &p.queues[kind]; queue.Len() > 0 {
			deadline = min(deadline, queue.At(0).since+MaxPacerDelay)
		}
	}
	return deadline
}

// Bytes returns the size of all that is waiting.
func (p *Pacer[T]) Bytes() int { return p.bytes }
