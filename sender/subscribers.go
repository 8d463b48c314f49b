package sender

import (
	"sync"
	"sync/atomic"
)

// maxBehind is about a second of media. A subscriber that is further behind misses some.
const maxBehind = 50

// subscription is one subscriber's queue.
type subscription[T any] struct {
	items  chan T
	missed atomic.Bool
}

// subscribers are all handed the same items, and none is waited for. The zero value has none.
type subscribers[T any] struct {
	mu  sync.Mutex
	all map[*subscription[T]]struct{}
}

func (s *subscribers[T]) subscribe() *subscription[T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.all == nil {
		s.all = map[*subscription[T]]struct{}{}
	}
	one := &subscription[T]{items: make(chan T, maxBehind)}
	s.all[one] = struct{}{}
	return one
}

func (s *subscribers[T]) cancel(one *subscription[T]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.all, one)
}

func (s *subscribers[T]) publish(item T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for one := range s.all {
		select {
		case one.items <- item:
		default:
			one.missed.Store(true)
		}
	}
}
