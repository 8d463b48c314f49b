package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report/console"
)

const (
	demoLink     = "rate=2.5M/500k@6s/2.5M@12s,delay=50ms,queue=250kB"
	demoDuration = 18 * time.Second
)

func demoCommand() *cobra.Command {
	flags := callFlags{duration: demoDuration}
	command := &cobra.Command{
		Use:   "demo",
		Short: "Play a link drop and rise between two peers in this process",
		Example: `  vtpeer demo
  vtpeer demo --control classic
  vtpeer demo --link rate=3M/300k@5s/1M@10s,delay=100ms --report demo.html`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			r, err := newRunner(&flags, command.OutOrStdout())
			if err != nil {
				return err
			}
			return r.finish(r.demo(command.Context(), r.console))
		},
	}
	flags.register(command.Flags(), fmt.Sprintf("connecting (default %v)", demoDuration), demoLink)
	return command
}

// demo makes call 1, which has the link and the sources, and answers it as call 2, which records and plays.
func (r *runner) demo(ctx context.Context, out io.Writer) error {
	near := r.config
	near.Number, near.ICEIP, near.Log = 1, netip.MustParseAddr("127.0.0.1"), r.console.Warnings
	far := near
	video, audio := call.UsualSources(near.Codecs...)
	far.Number, far.Link, far.Video, far.Audio, near.Record = 2, nil, []string{video}, audio, ""
	near.Play = false

	caller, offer, err := call.Offer(ctx, near)
	if err != nil {
		return unlessInterrupted(ctx, err)
	}
	callee, answer, err := call.Answer(ctx, far, offer)
	if err != nil {
		return errors.Join(unlessInterrupted(ctx, err), caller.Close())
	}
	narrated := make(chan struct{})
	go func() {
		defer close(narrated)
		console.Narrate(out, caller)
	}()
	err = caller.Accept(answer)
	if err == nil {
		r.hold(ctx, caller)
	}
	err = errors.Join(err, caller.Close(), callee.Close())
	<-narrated
	r.results.Add(caller.Report())
	r.results.Add(callee.Report())
	if err == nil {
		console.Summarize(out, caller.Report(), callee.Report())
	}
	return err
}
