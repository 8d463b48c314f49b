package sender

import (
	"sync"
	"sync/atomic"
)

// seatSize is about a second of media. A member that is further behind misses some.
const seatSize = 50

// seat is one member's place in an audience.
type seat[T any] struct {
	items  chan T
	missed atomic.Bool
}

// audience hands the same items to all its members, and waits for none. The zero value has no members.
type audience[T any] struct {
	mu    sync.Mutex
	seats map[*seat[T]]struct{}
}

func (a *audience[T]) join() *seat[T] {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.seats == nil {
		a.seats = map[*seat[T]]struct{}{}
	}
	s := &seat[T]{items: make(chan T, seatSize)}
	a.seats[s] = struct{}{}
	return s
}

func (a *audience[T]) leave(s *seat[T]) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.seats, s)
}

func (a *audience[T]) give(item T) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for s := range a.seats {
		select {
		case s.items <- item:
		default:
			s.missed.Store(true)
		}
	}
}
