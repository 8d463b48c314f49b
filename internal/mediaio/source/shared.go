package source

import (
	"errors"
	"log/slog"
	"sync"
)

// shared holds the feeds of pipes, devices and URLs, which are read once for all calls.
var shared = struct {
	sync.Mutex
	feeds map[string]*sharedFeed
}{feeds: map[string]*sharedFeed{}}

type sharedFeed struct {
	feed  any
	users int
}

// acquire returns the input's feed, and the function that gives it back.
func acquire[T any](name string, in input[T], log *slog.Logger) (*feed[T], func(), error) {
	if in.kind == kindFile {
		own := startFeed(name, in, log)
		return own, own.stop, nil
	}
	shared.Lock()
	defer shared.Unlock()
	entry := shared.feeds[in.key]
	if entry == nil {
		entry = &sharedFeed{feed: startFeed(name, in, log)}
		shared.feeds[in.key] = entry
	}
	common, isSameMedium := entry.feed.(*feed[T])
	if !isSameMedium {
		return nil, nil, errors.New("it cannot carry both video and sound")
	}
	entry.users++
	return common, func() {
		shared.Lock() // held through stop, so that the next user finds the device free
		defer shared.Unlock()
		entry.users--
		if entry.users == 0 && in.kind != kindPipe {
			common.stop()
			delete(shared.feeds, in.key)
		}
	}, nil
}

// subscription ties one reader to a feed, from its first read until Close.
type subscription struct{ start, stop func() }

func subscribe[T any](name string, in input[T], l listener[T], log *slog.Logger) (subscription, error) {
	feed, release, err := acquire(name, in, log)
	if err != nil {
		return subscription{}, describe(name, err)
	}
	if err := feed.awaitOpen(); err != nil {
		release()
		return subscription{}, err
	}
	return subscription{
		start: sync.OnceFunc(func() { feed.join(l) }),
		stop: sync.OnceFunc(func() {
			feed.leave(l)
			release()
		}),
	}, nil
}

func (s subscription) Close() error {
	s.stop()
	return nil
}
