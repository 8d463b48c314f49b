package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/sim"
)

type testCase struct {
	scenario sim.Scenario
	mode     cc.Mode
	peer     string
}

func (c testCase) name() string { return c.scenario.Name + "/" + c.peer }

// links add the faults that the built-in scenarios lack.
var links = map[string]string{
	"police":      "send.rate=50M,send.police=1M",
	"heavy-loss":  "send.rate=2M,send.loss=10%",
	"fades":       "rate=1.5M,delay=300ms,send.blackout=80ms/700ms",
	"jitter-drop": "send.rate=2M/700k@15s/2M@30s,send.jitter=30ms",
	"shallow":     "send.rate=2M/800k@15s,queue=30ms,send.reorder=3%",
	"starved":     "rate=1M/60k@10s/1M@30s",
	"lossy-back":  "send.rate=3M/900k@15s/3M@30s,receive.loss=15%",
	"trickle":     "send.rate=2M/0@5s/30k@6s/0@6500ms/1500k@11s,queue=250kB",
}

// peers stand for other people's stacks, which a lone call also meets.
var peers = map[string]sim.Peer{
	"obedient": {REMB: true, Obedient: true},
	"reports":  {},
}

func suite(traces string, picked *regexp.Regexp) (cases []testCase, err error) {
	scenarios, err := allScenarios(traces)
	for _, scenario := range scenarios {
		for _, mode := range cc.Modes {
			cases = append(cases, testCase{scenario, mode, string(mode)})
		}
		if len(scenario.Calls) > 1 || len(scenario.TCP) > 0 {
			continue
		}
		scenario.Calls = []sim.Call{{Enough: sim.TalkingHead}}
		cases = append(cases, testCase{scenario, cc.ModeFeedback, "camera"})
		for name, peer := range peers {
			scenario.Calls = []sim.Call{{Peer: &peer}}
			cases = append(cases, testCase{scenario, cc.ModeAuto, name})
		}
	}
	return slices.DeleteFunc(cases, func(c testCase) bool { return !picked.MatchString(c.name()) }), err
}

func allScenarios(traces string) ([]sim.Scenario, error) {
	paths, err := filepath.Glob(traces)
	if err != nil {
		return nil, err
	}
	specs := map[string]string{}
	for _, path := range paths {
		specs[filepath.Base(path)] = "delay=30ms,queue=250kB,send.trace=" + path
	}
	for name, spec := range links {
		specs[name] = "delay=50ms," + spec
	}
	scenarios := sim.Scenarios()
	for name, text := range specs {
		spec, err := netem.ParseSpec(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		scenarios = append(scenarios, sim.Scenario{Name: name, Length: 45 * time.Second, Link: spec, Calls: []sim.Call{{}}})
	}
	return scenarios, nil
}
