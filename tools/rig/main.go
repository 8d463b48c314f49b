//go:build linux

// Command rig joins two network namespaces by an emulated bottleneck, runs a peer in each,
// and scores the call from outside, so that it judges any peer alike. See docs/rig.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
)

var errUsage = errors.New(`usage:
  rig run   SCENARIO SENDER RECEIVER [flags]   score a call's packets
  rig watch SCENARIO SENDER RECEIVER [flags]   and what its viewer sees
  rig clip [flags]                             print the path of the clip as Y4M
  rig missing SCENARIO [flags]                 print the name of its trace, if that is missing
  rig chrome|gcc [flags]                       be a peer
A peer is vtpeer, chrome, scream, gcc or a shell command. -h after a command lists its flags`)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := dispatch(ctx, filepath.Base(os.Args[0]), os.Args[1:])
	stop()
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, flag.ErrHelp) {
		return
	}
	fmt.Fprintln(os.Stderr, "rig:", err)
	os.Exit(1)
}

func dispatch(ctx context.Context, program string, arguments []string) error {
	if device, standsIn := devices[program]; standsIn {
		signal.Reset() // a device has nothing to finish
		return device(arguments)
	}
	if len(arguments) == 0 {
		return errUsage
	}
	switch command, rest := arguments[0], arguments[1:]; command {
	case "run", "watch":
		return scoreCall(ctx, command == "watch", rest)
	case "clip":
		return printClip(rest)
	case "missing":
		return printMissing(rest)
	case "chrome":
		return beChrome(ctx, rest)
	case "gcc":
		return beGCC(ctx, rest)
	default:
		return errUsage
	}
}

// parse reads flags, after which nothing may follow.
func parse(flags *flag.FlagSet, arguments []string) error {
	if err := flags.Parse(arguments); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("%q is no flag; put a peer's command in quotes", flags.Arg(0))
	}
	return nil
}
