package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestEveryExampleInTheHelpParses(t *testing.T) {
	root := rootCommand()
	for _, command := range append([]*cobra.Command{root}, root.Commands()...) {
		wantExit(t, 0, strings.TrimPrefix(command.CommandPath(), "vtpeer")+" --help", "Examples:\n  vtpeer ")
		for line := range strings.Lines(command.Example) {
			found, arguments, err := rootCommand().Find(strings.Fields(strings.ReplaceAll(line, "'", ""))[1:])
			if err == nil {
				err = found.ParseFlags(arguments)
			}
			if err == nil {
				err = found.ValidateArgs(found.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", line, err)
			}
		}
	}
}

func TestTheShellCompletesCommandsFlagsAndValues(t *testing.T) {
	wantExit(t, 0, "--version", "vtpeer version ")
	wantExit(t, 0, "completion bash", "__start_vtpeer")
	for typed, offered := range map[string]string{
		"se": "serve", "call --rep": "--report", "serve --video e": "echo", "sim --control c": "classic",
		"demo --link l": "lte", "call --expect f": "freeze_seconds",
	} {
		wantExit(t, 0, cobra.ShellCompRequestCmd+" "+typed, offered)
	}
}
