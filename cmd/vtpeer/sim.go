package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/sim"
	"github.com/vtpeer/vtpeer/internal/report"
)

const (
	customLength = time.Minute
	// maxSimLength bounds memory, since a run keeps every frame.
	maxSimLength = 2 * time.Hour
)

type simFlags struct {
	bounds   boundsFlags
	modes    []cc.Mode
	options  sim.Options
	duration time.Duration
	link     string
	report   string
}

func simCommand() *cobra.Command {
	var f simFlags
	about := "Run the real control code on a virtual clock.\n\n" +
		"SCENARIO is a Mahimahi trace file, a link such as rate=2M/500k@10s,delay=50ms, all, or one of:\n"
	for _, scenario := range sim.Scenarios() {
		about += fmt.Sprintf("\n  %-9s %s", scenario.Name, scenario.About)
	}
	command := &cobra.Command{
		Use:   "sim SCENARIO",
		Short: "Run the real control code on a virtual clock",
		Long:  about,
		Example: `  vtpeer sim 5.1 --report plots.html
  vtpeer sim cliff --control auto --without undershoot
  vtpeer sim lte.down --link delay=30ms,queue=250kB --duration 2m`,
		Args: oneArgument("a scenario such as 5.1 or cliff"),
		RunE: func(command *cobra.Command, args []string) error {
			signal.Reset(os.Interrupt, syscall.SIGTERM) // there is nothing to finish, so a signal may simply end it
			comparisons, err := f.run(args[0])
			if err != nil {
				return err
			}
			for _, comparison := range comparisons {
				comparison.Print(command.OutOrStdout())
			}
			return failure(writeReport(f.report,
				func(w io.Writer) error { return sim.WriteJSON(w, comparisons) },
				func(w io.Writer) error { return sim.WriteHTML(w, comparisons) }))
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	parsedVar(flags, &f.modes, parseModes, "control", "MODES", "all",
		"modes to compare: auto, tmmbr, feedback and classic, with commas, or all")
	parsedVar(flags, &f.options.Without, cc.ParseMechanisms, "without", "PARTS", "",
		"turn mechanisms off: "+strings.Join(cc.MechanismNames, ", "))
	f.bounds.register(flags)
	flags.Lookup("max-bitrate").Usage = "most video bitrate"
	flags.StringVar(&f.link, "link", "", "`SPEC` of settings that change the scenario's link")
	parsedVar(flags, &f.duration, parseDuration, "duration", "TIME", "",
		"length of the run (default: the scenario's own, or 1m)")
	flags.Uint64Var(&f.options.Seed, "seed", 1, "`NUMBER` that fixes the run")
	flags.StringVar(&f.report, "report", "", "write plots to an .html `FILE`, or figures to a .json one")
	return command
}

func parseModes(text string) (modes []cc.Mode, err error) {
	if strings.EqualFold(text, "all") {
		return cc.Modes, nil
	}
	for name := range strings.SplitSeq(text, ",") {
		mode, err := cc.ParseMode(name)
		if err != nil {
			return nil, err
		}
		modes = append(modes, mode)
	}
	return modes, nil
}

func (f *simFlags) run(name string) (comparisons []sim.Comparison, err error) {
	f.options.Bounds, err = f.bounds.settle()
	if err != nil {
		return nil, err
	}
	if f.duration != 0 && (f.duration < time.Second || f.duration > maxSimLength) {
		return nil, fmt.Errorf("--duration must be from 1s to %v", maxSimLength)
	}
	scenarios, err := findScenarios(name)
	if err != nil {
		return nil, err
	}
	if err := checkOutput("--report", f.report, report.Check); err != nil {
		return nil, err
	}
	for _, scenario := range scenarios {
		scenario.Length = cmp.Or(f.duration, scenario.Length)
		if f.link != "" {
			scenario.Link, err = scenario.Link.With(f.link)
			if err != nil {
				return nil, fmt.Errorf("--link: %w", err)
			}
		}
		comparisons = append(comparisons, sim.Compare(scenario, f.modes, f.options))
	}
	return comparisons, nil
}

func findScenarios(name string) ([]sim.Scenario, error) {
	if scenario, found := sim.Find(name); found {
		return []sim.Scenario{scenario}, nil
	}
	if name == "all" {
		return sim.Scenarios(), nil
	}
	spec, err := netem.ParseSpec("delay=50ms")
	switch _, missing := os.Stat(name); {
	case err != nil:
	case missing == nil:
		spec.Send.Capacity, err = netem.LoadTrace(name)
		err = failure(err)
	case strings.Contains(name, "="):
		spec, err = spec.With(name)
	default:
		err = fmt.Errorf("%q is no built-in scenario, and no trace file of that name exists", name)
	}
	return []sim.Scenario{{Name: name, About: "one call", Length: customLength, Link: spec, Calls: []sim.Call{{}}}}, err
}
