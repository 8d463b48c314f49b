// Package ring is a queue that reuses its memory.
package ring

// Queue is first in, first out, with access by index. The zero value is empty.
type Queue[T any] struct {
	items      []T // its length is a power of two
	head, size int
}

// Len returns the number of items.
func (q *Queue[T]) Len() int { return q.size }

// At returns item i, counted from the oldest. It is valid until the next Push.
func (q *Queue[T]) At(i int) *T { return &q.items[(q.head+i)&(len(q.items)-1)] }

// Last returns the newest item.
func (q *Queue[T]) Last() *T { return q.At(q.size - 1) }

// Push adds an item.
func (q *Queue[T]) Push(item T) {
	if q.size == len(q.items) {
		grown := make([]T, max(16, 2*q.size))
		for i := range q.size {
			grown[i] = *q.At(i)
		}
		q.items, q.head = grown, 0
	}
	q.size++
	*q.Last() = item
}

// Pop removes and returns the oldest item.
func (q *Queue[T]) Pop() T {
	var zero T
	item := *q.At(0)
	*q.At(0) = zero
	q.head, q.size = (q.head+1)&(len(q.items)-1), q.size-1
	return item
}
