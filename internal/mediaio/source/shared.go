package source

import (
	"errors"
	"log/slog"
	"slices"
	"sync"
)

// shared holds the pipes, devices and URLs, which are read once for all calls.
var shared = struct {
	sync.Mutex
	inputs map[string]*sharedInput
}{inputs: map[string]*sharedInput{}}

type sharedInput struct {
	input any
	// stop is nil for one that stays open without users.
	stop  func()
	users int
}

// share returns the running input that has the first of some keys, and the function that gives it back.
// If there is none, it starts one under the last key.
func share(start func() (input any, stop func()), keys ...string) (input any, release func()) {
	shared.Lock()
	defer shared.Unlock()
	key := keys[len(keys)-1]
	if i := slices.IndexFunc(keys, func(key string) bool { return shared.inputs[key] != nil }); i >= 0 {
		key = keys[i]
	} else {
		input, stop := start()
		shared.inputs[key] = &sharedInput{input: input, stop: stop}
	}
	entry := shared.inputs[key]
	entry.users++
	return entry.input, func() {
		shared.Lock() // held through stop, so that the next user finds the device free
		defer shared.Unlock()
		entry.users--
		if entry.users == 0 && entry.stop != nil {
			entry.stop()
			delete(shared.inputs, key)
		}
	}
}

// acquire returns the input's feed, and the function that gives it back.
func acquire[T any](name string, in input[T], log *slog.Logger) (*feed[T], func(), error) {
	if in.kind == kindFile {
		own := startFeed(name, in, log)
		return own, own.stop, nil
	}
	running, release := share(func() (any, func()) {
		started := startFeed(name, in, log)
		if in.kind == kindPipe {
			return started, nil
		}
		return started, started.stop
	}, in.key)
	common, isSameMedium := running.(*feed[T])
	if !isSameMedium {
		release()
		return nil, nil, errors.New("it cannot carry both video and sound")
	}
	return common, release, nil
}

func subscribe[T any](name string, in input[T], l listener[T], log *slog.Logger) (subscription, error) {
	feed, release, err := acquire(name, in, log)
	if err != nil {
		return subscription{}, describe(name, err)
	}
	if err := feed.awaitOpen(); err != nil {
		release()
		return subscription{}, err
	}
	return feed.subscribe(l, release), nil
}
