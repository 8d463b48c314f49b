package source

import (
	"io"
	"sync"
	"time"
)

// listener takes what an input plays. Neither method blocks.
type listener[T any] interface {
	put(unit T, captured time.Time)
	end(err error)
}

// audience is all who listen to one medium of an input.
type audience[T any] struct {
	joined signal
	// companion, if set, is the audience of the input's other medium. The input plays for both or for neither.
	companion companion

	mu        sync.Mutex
	listeners map[listener[T]]bool
	err       error
}

type companion interface {
	isPresent() bool
	wake()
}

func newAudience[T any]() *audience[T] {
	return &audience[T]{joined: newSignal(), listeners: map[listener[T]]bool{}}
}

func (a *audience[T]) deliver(unit T, captured time.Time) (heard bool) {
	a.mu.Lock()
	for listener := range a.listeners {
		listener.put(unit, captured)
	}
	heard = len(a.listeners) > 0
	a.mu.Unlock()
	return heard || a.companion != nil && a.companion.isPresent()
}

func (a *audience[T]) isPresent() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.listeners) > 0
}

func (a *audience[T]) wake() { a.joined.send() }

func (a *audience[T]) finish(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.err = err
	for listener := range a.listeners {
		listener.end(err)
	}
}

func (a *audience[T]) join(l listener[T]) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.listeners[l] = true
	if a.err != nil {
		l.end(a.err)
	}
	a.wake()
	if a.companion != nil {
		a.companion.wake()
	}
}

func (a *audience[T]) leave(l listener[T]) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.listeners, l)
	l.end(io.EOF)
}

// subscription ties one reader to an audience, from its first read until Close.
type subscription struct{ start, stop func() }

// subscribe calls release once the listener has left.
func (a *audience[T]) subscribe(l listener[T], release func()) subscription {
	return subscription{
		start: sync.OnceFunc(func() { a.join(l) }),
		stop: sync.OnceFunc(func() {
			a.leave(l)
			release()
		}),
	}
}

func (s subscription) Close() error {
	s.stop()
	return nil
}
