package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/report/console"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
)

const (
	// usualRampStep keeps handshakes and first key frames from all coming at once.
	usualRampStep = 100 * time.Millisecond
	maxLoadCalls  = 100_000
)

// loadFlags ask for many calls from one process.
type loadFlags struct {
	calls int
	ramp  time.Duration
	flags *pflag.FlagSet
}

func registerLoad(flags *pflag.FlagSet) *loadFlags {
	f := &loadFlags{flags: flags}
	parsedVar(flags, &f.calls, parseCalls, "calls", "N", "1",
		"make this many calls, each for the --duration, and print percentiles; {n} in the URL is each call's number")
	parsedVar(flags, &f.ramp, parseDuration, "ramp", "TIME", "",
		"spread the starts of --calls over this long (default: ten a second)")
	return f
}

func parseCalls(text string) (int, error) {
	if calls, err := strconv.Atoi(text); err == nil && calls >= 1 && calls <= maxLoadCalls {
		return calls, nil
	}
	return 0, fmt.Errorf("%q is not a number of calls from 1 to %d", text, maxLoadCalls)
}

func (f *loadFlags) step() time.Duration {
	if f.flags.Changed("ramp") {
		return f.ramp / time.Duration(max(1, f.calls-1))
	}
	return usualRampStep
}

// dial makes the calls, of which a lone one is shown in full.
func (f *loadFlags) dial(ctx context.Context, r *runner, place dialer) error {
	if f.calls == 1 {
		return r.dial(ctx, place)
	}
	if r.config.Play {
		return exitError{errors.New("--play shows one call, so it does not go with --calls"), exitUsage}
	}
	l := &load{runner: r, dialer: place, progress: console.Progress{Total: f.calls}, live: map[int]console.Call{}}
	return l.run(ctx, f.step())
}

// load is a run of many calls.
type load struct {
	*runner
	dialer dialer

	mu           sync.Mutex
	progress     console.Progress
	live         map[int]console.Call
	spread       report.Spread
	firstFailure error
}

func (l *load) run(ctx context.Context, step time.Duration) error {
	// The first call waits for the server, and finds a wrong URL or token once for all.
	first, err := l.place(ctx, 1)
	if err != nil {
		err = unlessInterrupted(ctx, err)
		if err != nil {
			l.results.Add(report.Unanswered(1, err))
		}
		return err
	}
	var calls, showing sync.WaitGroup
	done := make(chan struct{})
	showing.Go(func() { l.console.FollowMany(done, l.snapshot) })
	calls.Go(func() { l.carry(ctx, first) })
	began := time.Now()
	for number := 2; number <= l.progress.Total; number++ {
		sleepUntil(ctx, began.Add(time.Duration(number-1)*step))
		if ctx.Err() != nil {
			break
		}
		calls.Go(func() {
			if c, err := l.place(ctx, number); err == nil {
				l.carry(ctx, c)
			} else if ctx.Err() == nil {
				l.count(report.Unanswered(number, err))
			}
		})
	}
	calls.Wait()
	close(done)
	showing.Wait()

	l.console.Log.Info("ended", "calls", l.progress.Ended, "failed", l.progress.Failed)
	l.console.PrintTable(l.spread.Table())
	if l.firstFailure != nil {
		return fmt.Errorf("%d of %d calls failed, first %w", l.progress.Failed, l.progress.Ended, l.firstFailure)
	}
	return nil
}

func sleepUntil(ctx context.Context, when time.Time) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(when)):
	}
}

func (l *load) place(ctx context.Context, number int) (*dial.Call, error) {
	config := l.config
	// A link takes a seed for each direction.
	config.Number, config.Seed = number, config.Seed+2*uint64(number-1)
	if number > 1 {
		config.Log = l.console.Warnings
	}
	l.update(func() { l.progress.Started++ })
	return l.dialer(ctx, config)
}

func (l *load) carry(ctx context.Context, c *dial.Call) {
	l.update(func() { l.live[c.Number()] = c })
	l.hold(ctx, c.Call)
	_ = c.Close() // the report has the error
	l.count(c.Report())
}

func (l *load) count(figures report.Call) {
	l.results.Add(figures)
	if figures.Error != "" {
		l.console.Log.Warn("failed", "call", figures.Number, "error", figures.Error)
	}
	l.update(func() {
		delete(l.live, figures.Number)
		l.spread.Add(figures)
		l.progress.Ended++
		if figures.Error != "" {
			l.progress.Failed++
			l.firstFailure = cmp.Or(l.firstFailure, fmt.Errorf("call %d: %s", figures.Number, figures.Error))
		}
	})
}

func (l *load) snapshot() (progress console.Progress) {
	l.update(func() {
		progress = l.progress
		progress.Live = slices.Collect(maps.Values(l.live))
	})
	return progress
}

func (l *load) update(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}
