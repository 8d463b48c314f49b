package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

// numberPlaceholder in a URL stands for the call's number.
const numberPlaceholder = "{n}"

// dialFlags are those of `vtpeer call`.
type dialFlags struct {
	callFlags
	network *networkFlags
	load    *loadFlags
	token   func() string
	// endpoint lacks its URL, which may differ from call to call.
	endpoint whip.Endpoint
}

func callCommand() *cobra.Command {
	var flags dialFlags
	command := &cobra.Command{
		Use:   "call URL",
		Short: "Call a WHIP or WHEP endpoint",
		Long:  "Call a WHIP or WHEP endpoint.\n\nIn the URL, {n} stands for the number of the call, from 1 to --calls.",
		Example: `  vtpeer call http://127.0.0.1:8080/whip
  vtpeer call http://127.0.0.1:8080/whip --video clip.y4m --duration 30s --report call.json
  vtpeer call http://127.0.0.1:8080/whip --link rate=2M/500k@10s,delay=50ms --record far.webm
  vtpeer call https://example.org/live/whep --video none --audio none --token SECRET
  vtpeer call 'https://example.org/load-{n}/whip' --calls 20 --video filler --duration 1m`,
		Args: oneArgument("a URL such as http://127.0.0.1:8080/whip"),
		RunE: func(command *cobra.Command, args []string) error { return flags.run(command, args[0]) },
	}
	flags.register(command.Flags())
	return command
}

func (f *dialFlags) register(flags *pflag.FlagSet) {
	f.callFlags.register(flags, "connecting", "")
	parsedVar(flags, &f.config.ReceiveVideos, parseVideoCount, "receive-videos", "NUMBER", "",
		"take up to this many videos (default: as many as are sent, or 1)")
	parsedVar(flags, &f.config.Simulcast, parseLayers, "simulcast", "NUMBER", "",
		"send each video in 2 or 3 sizes, for a server to choose among")
	flags.BoolVar(&f.config.SendOnly, "send-only", false, "ask for no media back, as a strict WHIP endpoint demands")
	f.load = registerLoad(flags)
	f.network = f.registerNetwork(flags)
	f.token = secretFlag(flags, "token", "VTPEER_TOKEN", "the server's bearer `TOKEN`")
	flags.BoolVar(&f.endpoint.LocationTrusted, "location-trusted", false,
		"send the token to a Location on another host too, be it the session's or a redirect's")
	parsedVar(flags, &f.endpoint.Wait, parseDuration, "wait", "TIME", "10s",
		"keep trying this long if the server is still starting, is busy, or does not have the stream yet")
}

func (f *dialFlags) run(command *cobra.Command, address string) error {
	// The last has the longest number, which may be too long for a port.
	if _, err := f.endpointOf(address, f.load.calls); err != nil {
		return err
	}
	if err := cmp.Or(checkSendOnly(f.config), f.network.settle()); err != nil {
		return err
	}
	f.callsAtOnce = true
	r, err := newRunner(&f.callFlags, command.OutOrStdout())
	if err != nil {
		return err
	}
	defer f.held.Close()
	return r.finish(f.load.dial(command.Context(), r, func(ctx context.Context, config call.Config) (*dial.Call, error) {
		endpoint, err := f.endpointOf(address, config.Number)
		if err != nil {
			return nil, err
		}
		return dial.Dial(ctx, endpoint, config)
	}))
}

func (f *dialFlags) endpointOf(address string, number int) (endpoint whip.Endpoint, err error) {
	endpoint = f.endpoint
	endpoint.Token, endpoint.TLS = f.token(), f.network.tls
	endpoint.URL, err = whip.ParseURL(strings.ReplaceAll(address, numberPlaceholder, strconv.Itoa(number)))
	return endpoint, err
}

func checkSendOnly(c call.Config) error {
	if !c.SendOnly {
		return nil
	}
	echoes := c.Audio == call.Echo || slices.Contains(c.Video, call.Echo)
	switch {
	case c.Record != "" || c.Play || c.ReceiveVideos > 0 || echoes:
		return errors.New("--send-only receives nothing, so it does not go with --record, --play, --receive-videos or echo")
	case len(c.Video) > 0 && c.VideoTracks() == 0 && c.Audio == call.None:
		return errors.New("--send-only needs a --video or an --audio to send")
	}
	return nil
}

// dialer places the call that has the config's number.
type dialer func(context.Context, call.Config) (*dial.Call, error)

func (r *runner) dial(ctx context.Context, place dialer) error {
	r.config.Number = 1
	c, err := place(ctx, r.config)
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
