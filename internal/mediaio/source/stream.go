package source

import (
	"context"
	"sync"
	"time"
)

// streamPlayer plays a pipe or a URL through a backlog, which it fills as fast as the writer delivers.
type streamPlayer[T any] struct {
	audience *audience[T]
	// keep copies a unit, and returns its size.
	keep func(unit T) (kept T, bytes int)
	// tie may keep it in step with another player, and place is its own there.
	tie   *tie
	place int
	// added and taken wake the side that plays and the side that reads.
	added, taken signal

	mu      sync.Mutex
	backlog backlog[T]
	wasLive bool
	ended   error
}

// tie holds the origins of two backlogs whose positions are on one timeline. Both play by the later one.
type tie struct {
	mu      sync.Mutex
	origins [2]time.Time
}

func newStreamPlayer[T any](to *audience[T], keep func(T) (T, int)) *streamPlayer[T] {
	return &streamPlayer[T]{audience: to, keep: keep, tie: new(tie), added: newSignal(), taken: newSignal()}
}

// keepInStep trades origins with the other player. It needs the lock.
func (p *streamPlayer[T]) keepInStep() {
	p.tie.mu.Lock()
	defer p.tie.mu.Unlock()
	p.backlog.waitFor(p.tie.origins[1-p.place])
	p.tie.origins[p.place] = p.backlog.origin
}

func (p *streamPlayer[T]) play(ctx context.Context, decoder decoder[T]) error {
	var reading sync.WaitGroup
	defer reading.Wait()
	reading.Go(func() {
		err := p.read(ctx, decoder)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.ended = err
		p.added.send()
	})
	for {
		alarm, err := p.playDue(time.Now())
		if err != nil {
			return err
		}
		select {
		case <-alarm:
		case <-p.added:
		case <-p.audience.joined:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *streamPlayer[T]) read(ctx context.Context, decoder decoder[T]) error {
	positions := positions{rate: decoder.rate()}
	for ctx.Err() == nil {
		if p.isFull() {
			select {
			case <-p.taken:
			case <-ctx.Done():
			}
			continue
		}
		unit, err := decoder.next()
		if err != nil {
			return err
		}
		now := time.Now()
		kept, bytes := p.keep(unit)
		position := positions.next(decoder.step())
		p.mu.Lock()
		p.keepInStep()
		p.backlog.add(now, queued[T]{kept, position, positions.rate.duration(positions.step), bytes})
		p.wasLive = p.wasLive || p.backlog.isLive()
		p.mu.Unlock()
		p.added.send()
	}
	return ctx.Err()
}

func (p *streamPlayer[T]) isFull() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.backlog.isFull()
}

// playDue delivers the units whose time has come. alarm is nil if there is no time to wait for.
func (p *streamPlayer[T]) playDue(now time.Time) (alarm <-chan time.Time, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.keepInStep()
	defer p.keepInStep()
	for len(p.backlog.units) > 0 {
		due := p.backlog.upcoming(now)
		if due.After(now) {
			return time.After(due.Sub(now)), nil
		}
		// What is live goes by, whether or not anyone listens.
		isHeard := p.audience.deliver(p.backlog.units[0].unit, due)
		if !isHeard && !p.backlog.isLive() {
			p.backlog.holdUp()
			return nil, nil
		}
		p.backlog.advance()
		p.taken.send()
	}
	return nil, p.ended
}
