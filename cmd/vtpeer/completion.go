package main

import (
	"github.com/spf13/cobra"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/report"
)

// completeValues teaches the shell the values of flags, in whichever commands have them.
func completeValues(commands []*cobra.Command) {
	var modes []string
	for _, mode := range cc.Modes {
		modes = append(modes, string(mode))
	}
	const withFiles, alone = cobra.ShellCompDirectiveDefault, cobra.ShellCompDirectiveNoFileComp
	for flag, complete := range map[string]cobra.CompletionFunc{
		"video":   cobra.FixedCompletions([]string{"pattern", call.Echo, call.Filler, call.None, "camera"}, withFiles),
		"audio":   cobra.FixedCompletions([]string{"tone", call.Echo, call.None, "mic"}, withFiles),
		"codec":   cobra.FixedCompletions(registry.All().Names(), alone|cobra.ShellCompDirectiveNoSpace),
		"lattice": cobra.FixedCompletions([]string{"2x2", "2x1", "auto"}, alone),
		"control": cobra.FixedCompletions(modes, alone),
		"link":    cobra.FixedCompletions(netem.Presets(), alone|cobra.ShellCompDirectiveNoSpace),
		"expect":  cobra.FixedCompletions(report.FigureNames(), alone|cobra.ShellCompDirectiveNoSpace),
	} {
		for _, command := range commands {
			_ = command.RegisterFlagCompletionFunc(flag, complete) // it fails where there is no such flag
		}
	}
}
