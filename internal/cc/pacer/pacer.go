// Package pacer is the controller's last stage: how packets leave.
package pacer

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Kind is what a stream or packet carries, in order of priority.
type Kind int

// The kinds. Repair covers retransmissions, FEC and padding.
const (
	Audio Kind = iota
	Repair
	Video
)

// Queue spaces packets out: audio at once, then repairs, then video. The zero value is empty.
type Queue[T any] struct {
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
func (q *Queue[T]) Push(now time.Duration, kind Kind, size int, packet T) {
	if q.bytes == 0 {
		q.free = max(q.free, now)
	}
	q.queues[kind].Push(paced[T]{packet, size, now})
	q.bytes += size
}

// Hold keeps all but audio back until a time, which may be now.
func (q *Queue[T]) Hold(until time.Duration) { q.free = until }

// Pop returns a packet that is due.
func (q *Queue[T]) Pop(now time.Duration, rate bitrate.Rate) (packet T, ok bool) {
	if !q.Due(now) {
		return packet, false
	}
	kind := Audio
	for q.queues[kind].Len() == 0 {
		kind++
	}
	rate = max(rate, bitrate.Of(q.bytes, max(q.deadline()-now, time.Millisecond)))
	next := q.queues[kind].Pop()
	q.bytes -= next.size
	q.free = max(q.free, now-tuning.TimerSlop) + rate.TimeFor(next.size)
	return next.packet, true
}

// Due reports whether Pop has a packet.
func (q *Queue[T]) Due(now time.Duration) bool {
	due, waiting := q.Next()
	return waiting && due <= now+tuning.TimerSlop
}

// Next returns when a packet is due, if any is waiting.
func (q *Queue[T]) Next() (due time.Duration, waiting bool) {
	if q.bytes == 0 || q.queues[Audio].Len() > 0 {
		return 0, q.bytes > 0
	}
	return min(q.free, q.deadline()), true
}

// deadline is when the oldest packet must have left.
func (q *Queue[T]) deadline() time.Duration {
	deadline := time.Duration(math.MaxInt64)
	for kind := range q.queues {
		if queue := &q.queues[kind]; queue.Len() > 0 {
			deadline = min(deadline, queue.At(0).since+tuning.MaxPacerDelay)
		}
	}
	return deadline
}
