package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

func callCommand() *cobra.Command {
	var flags callFlags
	var network *networkFlags
	var load *loadFlags
	var token func() string
	var wait time.Duration
	command := &cobra.Command{
		Use:   "call URL",
		Short: "Call a WHIP or WHEP endpoint",
		Example: `  vtpeer call http://127.0.0.1:8080/whip
  vtpeer call http://127.0.0.1:8080/whip --video clip.y4m --duration 30s --report call.json
  vtpeer call http://127.0.0.1:8080/whip --link rate=2M/500k@10s,delay=50ms --record far.webm
  vtpeer call https://example.org/live/whep --video none --audio none --token SECRET`,
		Args: oneArgument("a URL such as http://127.0.0.1:8080/whip"),
		RunE: func(command *cobra.Command, args []string) error {
			url, err := whip.ParseURL(args[0])
			if err != nil {
				return err
			}
			if err := cmp.Or(checkSendOnly(flags.config), network.settle()); err != nil {
				return err
			}
			r, err := newRunner(&flags, command.OutOrStdout())
			if err != nil {
				return err
			}
			return r.finish(load.dial(command.Context(), r, whip.Endpoint{URL: url, Token: token(), Wait: wait, TLS: network.tls}))
		},
	}
	flags.register(command.Flags(), "connecting", "")
	parsedVar(command.Flags(), &flags.config.ReceiveVideos, parseVideoCount, "receive-videos", "NUMBER", "", "take up to this many videos (default: as many as are sent, or 1)")
	command.Flags().BoolVar(&flags.config.SendOnly, "send-only", false, "ask for no media back, as a strict WHIP endpoint demands")
	load = registerLoad(command.Flags())
	network = flags.registerNetwork(command.Flags())
	token = secretFlag(command.Flags(), "token", "VTPEER_TOKEN", "the server's bearer `TOKEN`")
	parsedVar(command.Flags(), &wait, parseDuration, "wait", "TIME", "10s", "keep trying this long if the server is still starting, or busy")
	return command
}

func checkSendOnly(c call.Config) error {
	switch {
	case !c.SendOnly:
	case c.Record != "" || c.Play || c.ReceiveVideos > 0 || c.Audio == call.Echo || slices.Contains(c.Video, call.Echo):
		return errors.New("--send-only receives nothing, so it does not go with --record, --play, --receive-videos or echo")
	case len(c.Video) > 0 && c.VideoTracks() == 0 && c.Audio == call.None:
		return errors.New("--send-only needs a --video or an --audio to send")
	}
	return nil
}

func (r *runner) dial(ctx context.Context, endpoint whip.Endpoint) error {
	r.config.Number = 1
	c, err := dial.Dial(ctx, endpoint, r.config)
	if err != nil {
		return unlessInterrupted(ctx, err)
	}
	r.follow(c.Call)
	r.hold(ctx, c.Call)
	return c.Close()
}

// unlessInterrupted drops an error that only a signal caused.
func unlessInterrupted(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}
