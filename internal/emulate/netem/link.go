package netem

import (
	"math/rand/v2"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
)

const (
	// minQueueBytes lets even the slowest link hold two full packets.
	minQueueBytes = 3000
	// maxQueueBytes bounds all that a link holds, whatever a peer sends.
	maxQueueBytes = 16_000_000
	// policeBucket is the burst that a policer lets through.
	policeBucket = 100 * time.Millisecond
	// reorderDelay is how far a reordered packet falls behind.
	reorderDelay = 10 * time.Millisecond
)

// Link is one direction of a link in virtual time: a policer, a drop-tail queue,
// a token bucket, and then the path. Times are durations since it began.
type Link[T any] struct {
	path   Path
	random *rand.Rand
	losing bool // the last packet was lost

	tokens   float64
	tokensAt time.Duration

	queue  ring.Queue[Delivery[T]]
	queued int
	bucket bucket
	// crossed is when the head of the queue is across the bottleneck. An empty queue has been idle since then.
	crossed time.Duration

	inOrder, late ring.Queue[Delivery[T]]
	travelling    int
	lastDue       time.Duration
}

// Delivery is a packet and the times of its journey.
type Delivery[T any] struct {
	Packet                T
	Size                  int
	Sent, Crossed, Arrive time.Duration
}

// NewLink returns an empty link. The seed fixes its loss, jitter and reordering.
func NewLink[T any](path Path, seed uint64) *Link[T] {
	path.settle()
	random := rand.New(rand.NewPCG(seed, 0))
	return &Link[T]{path: path, random: random, tokens: maxQueueBytes, bucket: bucket{size: float64(path.Bucket)}}
}

// Capacity returns the link's rate over time.
func (l *Link[T]) Capacity() Capacity { return l.path.Capacity }

// SetCapacity changes the rate from now on.
func (l *Link[T]) SetCapacity(now time.Duration, c Capacity) {
	l.advance(now)
	l.saveIdleCapacity(now)
	if l.path.Capacity = c; l.queue.Len() > 0 {
		l.crossed = finish(c, now, l.queue.At(0).Size)
	}
}

// Send offers a packet, and reports whether there was room for it.
func (l *Link[T]) Send(now time.Duration, size int, packet T) bool {
	l.advance(now)
	l.saveIdleCapacity(now)
	limit := float64(l.path.QueueBytes)
	if limit == 0 {
		rate, _ := l.path.Capacity.At(now)
		limit = max(minQueueBytes, rate.Bytes(l.path.Queue))
	}
	waiting := float64(l.queued+size) - l.bucket.tokens
	if waiting > limit || l.queued+l.travelling+size > maxQueueBytes || !l.police(now, size) {
		return false
	}
	if l.queue.Len() == 0 {
		l.crossed = finish(l.path.Capacity, now, l.bucket.spend(size))
	}
	l.queue.Push(Delivery[T]{Packet: packet, Size: size, Sent: now})
	l.queued += size
	return true
}

// saveIdleCapacity fills the bucket for the time since the queue emptied.
func (l *Link[T]) saveIdleCapacity(now time.Duration) {
	if l.queue.Len() == 0 {
		l.bucket.fill(l.path.Capacity, l.crossed, now)
		l.crossed = now
	}
}

func (l *Link[T]) police(now time.Duration, size int) bool {
	if l.path.Police == 0 {
		return true
	}
	l.tokens = min(l.tokens+l.path.Police.Bytes(now-l.tokensAt), max(minQueueBytes, l.path.Police.Bytes(policeBucket)))
	if l.tokensAt = now; l.tokens < float64(size) {
		return false
	}
	l.tokens -= float64(size)
	return true
}

// advance moves the packets that have crossed the bottleneck onto the path.
func (l *Link[T]) advance(now time.Duration) {
	for l.queue.Len() > 0 && l.crossed <= now {
		d := l.queue.Pop()
		l.queued, d.Crossed = l.queued-d.Size, l.crossed
		if l.queue.Len() > 0 {
			l.crossed = finish(l.path.Capacity, l.crossed, l.queue.At(0).Size)
		}
		if l.losing = l.random.Float64() < l.lossChance(); l.losing || l.path.blackout.covers(d.Crossed) {
			continue
		}
		d.Arrive = d.Crossed + l.path.Delay + time.Duration(l.random.Float64()*float64(l.path.Jitter))
		if l.path.Batch > 0 {
			d.Arrive = d.Arrive.Truncate(l.path.Batch) + l.path.Batch
		}
		d.Arrive = max(d.Arrive, l.lastDue)
		l.lastDue, l.travelling = d.Arrive, l.travelling+d.Size
		if l.random.Float64() < l.path.Reorder {
			d.Arrive += reorderDelay
			l.late.Push(d)
		} else {
			l.inOrder.Push(d)
		}
	}
}

// lossChance follows Gilbert's model: a burst ends, and another begins, each by a fixed chance.
func (l *Link[T]) lossChance() float64 {
	loss := l.path.Loss
	if l.path.Burst == 0 || loss == 0 || loss == 1 {
		return loss
	}
	odds := loss / (1 - loss)
	ending := min(1/l.path.Burst, 1/odds) // heavy loss cannot come in short bursts
	if l.losing {
		return 1 - ending
	}
	return ending * odds
}

func (l *Link[T]) soonest() *ring.Queue[Delivery[T]] {
	if l.late.Len() > 0 && (l.inOrder.Len() == 0 || l.late.At(0).Arrive < l.inOrder.At(0).Arrive) {
		return &l.late
	}
	return &l.inOrder
}

// Receive returns the next packet that has arrived by now.
func (l *Link[T]) Receive(now time.Duration) (Delivery[T], bool) {
	l.advance(now)
	queue := l.soonest()
	if queue.Len() == 0 || queue.At(0).Arrive > now {
		return Delivery[T]{}, false
	}
	d := queue.Pop()
	l.travelling -= d.Size
	return d, true
}

// Next returns the earliest time at which Receive may have something.
func (l *Link[T]) Next() time.Duration {
	next := never
	if l.queue.Len() > 0 {
		next = l.crossed + l.path.Delay
	}
	if queue := l.soonest(); queue.Len() > 0 {
		next = min(next, queue.At(0).Arrive)
	}
	return next
}
