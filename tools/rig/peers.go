//go:build linux

package main

import (
	"context"
	"errors"
	"flag"

	"github.com/vtpeer/vtpeer/tools/rig/internal/chrome"
	"github.com/vtpeer/vtpeer/tools/rig/internal/gccpeer"
)

var errNoRole = errors.New("give either -call or -listen")

// peerFlags returns the flags that both of the rig's own peers have.
func peerFlags(name string, call, listen *string, maxKbps *int) *flag.FlagSet {
	flags := flag.NewFlagSet("rig "+name, flag.ContinueOnError)
	flags.StringVar(call, "call", "", "the URL to post an offer to")
	flags.StringVar(listen, "listen", "", "the address at which to answer one")
	flags.IntVar(maxKbps, "max-kbps", defaultMaxKbps, "the top video rate")
	return flags
}

func beChrome(ctx context.Context, arguments []string) error {
	c := chrome.Config{Width: 640, Height: 480}
	flags := peerFlags("chrome", &c.Call, &c.Listen, &c.MaxKbps)
	flags.StringVar(&c.Clip, "clip", "", "a Y4M file to send; without one, it only receives")
	flags.StringVar(&c.Sound, "sound", "", "a WAV file to send beside the clip, in place of beeps")
	flags.StringVar(&c.Codec, "codec", "", "the video codec to put first in an offer: VP8, VP9, AV1 or H264")
	flags.StringVar(&c.Layers, "layers", "", "a scalability mode to send, such as L1T3")
	flags.BoolVar(&c.KeepSize, "keep-size", false, "send the clip at its own size, whatever the rate")
	flags.BoolVar(&c.SendOnly, "send-only", false, "offer to send and not to receive, as a WHIP client does")
	flags.BoolVar(&c.SCReAM, "scream", false, "use SCReAM v2 and RFC 8888 in place of GCC")
	flags.StringVar(&c.Seen, "seen", "", "a file for the log of the pictures that are sent, or else shown")
	flags.StringVar(&c.Stats, "stats", "", "a file that holds the latest result of getStats")
	if err := parse(flags, arguments); err != nil {
		return err
	}
	if (c.Call == "") == (c.Listen == "") {
		return errNoRole
	}
	if c.Clip != "" {
		clip, err := openClip(c.Clip)
		if err != nil {
			return err
		}
		c.Width, c.Height = clip.Width, clip.Height
	}
	return chrome.Run(ctx, c)
}

func beGCC(ctx context.Context, arguments []string) error {
	var call, listen string
	var maxKbps int
	if err := parse(peerFlags("gcc", &call, &listen, &maxKbps), arguments); err != nil {
		return err
	}
	switch {
	case (call == "") == (listen == ""):
		return errNoRole
	case call != "":
		return gccpeer.Call(ctx, call, maxKbps)
	default:
		return gccpeer.Listen(ctx, listen)
	}
}
