package source

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"
)

// pipeTimeout is how long opening waits for a pipe's first frame. Opening
// cannot be interrupted, so after that the waiting is left to reads, which can.
const pipeTimeout = 2 * time.Second

// feed plays one input in real time to all its listeners. It decodes ahead
// in a goroutine of its own, so that reads never wait inside a system call.
type feed[T any] struct {
	input[T]
	*audience[T]
	name    string
	log     *slog.Logger
	cancel  context.CancelFunc
	opened  chan struct{}
	openErr error // set before opened is closed
	openBy  time.Time
	done    chan struct{}
}

func startFeed[T any](name string, in input[T], log *slog.Logger) *feed[T] {
	ctx, cancel := context.WithCancel(context.Background())
	f := &feed[T]{
		input: in, name: name, log: log, cancel: cancel, openBy: time.Now().Add(pipeTimeout),
		opened: make(chan struct{}), done: make(chan struct{}),
		audience: newAudience[T](),
	}
	go func() {
		defer close(f.done)
		f.finish(f.run(ctx))
	}()
	return f
}

// awaitOpen returns the error, if any, that opening the input gave.
func (f *feed[T]) awaitOpen() error {
	var timeout <-chan time.Time
	if f.kind == kindPipe {
		timeout = time.After(time.Until(f.openBy))
	}
	select {
	case <-f.opened:
	case <-timeout:
	}
	select {
	case <-f.opened:
		return f.openErr
	default:
		f.log.Info("waiting for the pipe to deliver")
		return nil
	}
}

func (f *feed[T]) run(ctx context.Context) error {
	decoder, release, err := f.open(ctx)
	f.openErr = describe(f.name, err)
	close(f.opened)
	if err != nil {
		return f.openErr
	}
	defer release()
	err = f.play(ctx, decoder)
	switch {
	case ctx.Err() != nil || errors.Is(err, io.EOF):
		return io.EOF
	case f.kind == kindFile:
		return describe(f.name, err)
	default:
		f.log.Warn("the input ended badly", "fault", err)
		return io.EOF
	}
}

func (f *feed[T]) play(ctx context.Context, decoder decoder[T]) error {
	switch f.kind {
	case kindFile:
		return f.playFile(ctx, decoder)
	case kindDevice:
		return f.playDevice(decoder)
	default:
		return newStreamPlayer(f.audience, f.keep).play(ctx, decoder)
	}
}

func (f *feed[T]) playDevice(decoder decoder[T]) error {
	clock := &schedule{rate: decoder.rate(), tolerance: maxLag}
	for {
		unit, err := decoder.next()
		if err != nil {
			return err
		}
		f.deliver(unit, clock.stamp())
	}
}

func (f *feed[T]) playFile(ctx context.Context, decoder decoder[T]) error {
	positions := positions{rate: decoder.rate()}
	for {
		unit, err := decoder.next()
		if err != nil {
			return err
		}
		if err := f.deliverWhenDue(ctx, unit, positions.next(decoder.step())); err != nil {
			return err
		}
	}
}

// deliverWhenDue holds unit back for as long as nobody listens.
func (f *feed[T]) deliverWhenDue(ctx context.Context, unit T, position time.Duration) error {
	for {
		due := f.clock.due(position)
		if err := sleepUntil(ctx, due); err != nil || f.deliver(unit, due) {
			return err
		}
		select {
		case <-f.joined:
			f.clock.resume(position)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// stop returns once the input is closed and any child process is gone.
func (f *feed[T]) stop() {
	f.cancel()
	<-f.done
}
