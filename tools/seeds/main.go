// Command seeds runs the simulator over many seeds, and says which figures a change has moved beyond their spread.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"sync"

	"github.com/vtpeer/vtpeer/internal/emulate/sim"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "seeds:", err)
		os.Exit(1)
	}
}

func run() error {
	seeds := flag.Int("seeds", 10, "how many seeds to run")
	only := flag.String("run", "", "a regular expression that picks cases by name")
	traces := flag.String("traces", "", "a glob of Mahimahi traces to run as well")
	save := flag.String("save", "", "a JSON file in which to keep the figures")
	against := flag.String("against", "", "a file from -save; only the figures that have moved since are shown")
	flag.Parse()
	picked, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	cases, err := suite(*traces, picked)
	if err != nil {
		return err
	}
	results := measure(cases, max(2, *seeds))
	if *save != "" {
		text, _ := json.MarshalIndent(results, "", " ") // it holds only numbers and names
		if err := os.WriteFile(*save, text, 0o644); err != nil {
			return err
		}
	}
	if *against == "" {
		results.print()
		return nil
	}
	var before table
	text, err := os.ReadFile(*against)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(text, &before); err != nil {
		return fmt.Errorf("%s: %w", *against, err)
	}
	results.compare(before)
	return nil
}

func measure(cases []testCase, seeds int) table {
	rows, slots := make([]row, len(cases)), make(chan struct{}, runtime.GOMAXPROCS(0))
	var running sync.WaitGroup
	for i, c := range cases {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			var runs [][]float64
			for seed := range uint64(seeds) {
				runs = append(runs, figuresOf(sim.Run(c.scenario, sim.Options{Mode: c.mode, Seed: seed + 1})))
			}
			rows[i] = summarize(runs)
		})
	}
	running.Wait()
	results := table{}
	for i, c := range cases {
		results[c.name()] = rows[i]
	}
	return results
}
