package main

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/report/console"
)

// runner shows a run's calls, and keeps their figures for the end.
type runner struct {
	*callFlags
	console   *console.Console
	results   *report.Run
	following sync.WaitGroup
}

func newRunner(flags *callFlags, out io.Writer) (_ *runner, err error) {
	r := &runner{callFlags: flags, console: console.New(out)}
	r.config.Log = r.console.Log
	defer r.console.Flush()
	if err := flags.settle(); err != nil {
		return nil, err
	}
	r.results, err = report.NewRun(flags.reports, flags.expect)
	return r, failure(err)
}

// follow shows a call until it ends.
func (r *runner) follow(c *call.Call) {
	r.following.Go(func() {
		r.console.Follow(c)
		figures := c.Report()
		r.results.Add(figures)
		summary := []any{"call", figures.Number, "seconds", figures.DurationSeconds}
		for _, video := range figures.Received.Video {
			summary = append(summary, "frames_decoded", video.FramesDecoded, "freeze_seconds", video.FreezeSeconds)
		}
		switch {
		case figures.Error != "":
			r.console.Log.Warn("ended", append(summary, "error", figures.Error)...)
		case figures.Connected && !figures.CarriedMedia():
			r.console.Log.Warn("ended, and carried no media", summary...)
		default:
			r.console.Log.Info("ended", summary...)
		}
	})
}

// finish writes the reports once every call has ended, whether or not the run failed.
func (r *runner) finish(err error) error {
	defer r.console.Flush()
	r.following.Wait()
	missed, err := r.results.Finish(err)
	if err == nil && missed != nil {
		return exitError{missed, exitMissed}
	}
	return failure(err)
}

// expired fires after a duration, or never if that is zero.
func expired(duration time.Duration) <-chan time.Time {
	if duration == 0 {
		return nil
	}
	return time.After(duration)
}

// hold waits until a call ends, ctx does, or the call has been connected for the run's duration.
func (r *runner) hold(ctx context.Context, c *call.Call) {
	if !c.Hold(ctx, r.duration) && r.duration > 0 && ctx.Err() == nil {
		r.results.Void(errors.New("the peer hung up before --duration had passed"))
		r.console.Log.Warn("the call ended before its --duration", "call", c.Number())
	}
}
