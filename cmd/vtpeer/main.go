// Command vtpeer is a WebRTC video-call endpoint that keeps delay low when the link changes.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
)

// The exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
	exitMissed  = 3
)

// exitError is an error with an exit status other than that for wrong usage.
type exitError struct {
	error
	status int
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	// A reader that has gone, as after `| head`, must not cost the run its report.
	signal.Ignore(syscall.SIGPIPE)
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50) // the heap is mostly packets, which are cheap to mark
	}
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "vtpeer",
		Short: "A WebRTC video-call endpoint that keeps delay low when the link changes",
		Example: `  vtpeer demo
  vtpeer serve
  vtpeer call http://127.0.0.1:8080/whip --play
  vtpeer call http://127.0.0.1:8080/whip --link lte --duration 30s --expect 'freeze_seconds<1' --report call.xml`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(root *cobra.Command, _ []string) error {
			root.SetOut(root.ErrOrStderr())
			return errors.Join(root.Help(), errors.New("name a command"))
		},
	}
	root.SetVersionTemplate("vtpeer version {{.Version}}\n" + codecSummary())
	root.AddCommand(serveCommand(), callCommand(), demoCommand(), simCommand(), analyzeCommand())
	completeValues(root.Commands())
	return root
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)

	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "vtpeer:", redact.Error(err))
	if exit, ok := errors.AsType[exitError](err); ok {
		return exit.status
	}
	fmt.Fprintf(stderr, "See '%s --help'.\n", command.CommandPath())
	return exitUsage
}

// failure marks an error, which may be nil, as not the fault of the command line.
func failure(err error) error {
	if _, marked := errors.AsType[exitError](err); err == nil || marked {
		return err
	}
	return exitError{err, exitFailure}
}

// release is set by the linker, in `make dist`.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// codecSummary says which codecs this build can encode and decode, and which it only carries.
func codecSummary() string {
	all := registry.All()
	present := all.Available()
	absent := slices.DeleteFunc(all, func(e registry.Entry) bool { return e.Available })
	summary := "codecs: " + strings.Join(present.Names(), ", ") + "\n"
	if len(absent) > 0 {
		summary += "carried but not decoded: " + strings.Join(absent.Names(), ", ") + "\n"
	}
	return summary
}

// oneArgument is cobra.ExactArgs(1), with a message that says what is missing.
func oneArgument(what string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, %s, and was given %d", command.Name(), what, len(args))
		}
		return nil
	}
}
