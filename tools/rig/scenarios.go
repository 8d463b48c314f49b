//go:build linux

package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const deep = " -queue-bytes 250000"

// scenarios are flags that go before those on the command line.
var scenarios = map[string]string{
	"clean":   "-steps 0:1500 -delay 20ms",
	"thin":    "-steps 0:300",
	"rfc8867": "-steps 0:1000,40:2500,60:600,80:1000 -for 100s",
	"cliff":   "-steps 0:2500,15:500,30:2500 -for 45s" + deep,
	"dip":     "-steps 0:2500,12:600,24:2500 -for 36s" + deep,
	"far":     "-steps 0:2000,15:800 -delay 150ms",
	"jitter":  "-steps 0:2000 -jitter 30ms",
	"loss":    "-steps 0:2000 -loss 3",
	"lossy":   "-steps 0:2000 -loss 5",
	"bursts":  "-steps 0:2000 -loss 3 -loss-run 6 -delay 100ms",
	"wifi":    "-steps 0:4000,10:1500,20:4000 -batch 25ms -loss 0.5 -delay 20ms" + deep,
	"shaper":  "-steps 0:1200 -bucket 100000" + deep,
	"policer": "-steps 0:1200 -bucket 30000 -queue-bytes 1",

	"lte-down": "-trace Verizon-LTE-short.down -for 45s -delay 30ms" + deep,
	"lte-up":   "-trace ATT-LTE-driving-2016.up -for 45s -delay 30ms" + deep,
	"umts":     "-trace TMobile-UMTS-driving.down -skip 100s -for 45s" + deep,
	"office":   "-trace wifi-office.trace -skip 210s -for 45s -delay 20ms" + deep,
	"train":    "-trace train.trace -skip 206s -for 45s" + deep,
	"starlink": "-trace starlink-div10.trace -for 45s -delay 30ms" + deep,

	"custom": "",
}

func scenarioFlags(name string) ([]string, error) {
	flags, known := scenarios[name]
	if !known {
		names := slices.Sorted(maps.Keys(scenarios))
		return nil, fmt.Errorf("there is no scenario %q; there are %s", name, strings.Join(names, ", "))
	}
	return strings.Fields(flags), nil
}

// printMissing prints the name of a scenario's trace if it cannot be found, and otherwise nothing.
func printMissing(arguments []string) error {
	if len(arguments) == 0 {
		return errUsage
	}
	o, err := parseOptions(false, slices.Insert(arguments, 1, "vtpeer", "vtpeer"))
	if err != nil {
		return err
	}
	_, err = o.terms()
	if errors.Is(err, errNoTrace) {
		fmt.Println(o.trace)
		return nil
	}
	return err
}
