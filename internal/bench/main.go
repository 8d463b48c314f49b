//go:build linux

// Command bench scores vtpeer and its peers on the rig, one run at a time, and
// prints Markdown tables. docs/benchmarks.md gives the method.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// bench holds the settings. All paths are absolute, since the peers run in the rig's shells.
type bench struct {
	rig, vtpeer, self, out string
	runs                   int
	pairs, scenarios       []string
}

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 && helpers[os.Args[1]] != nil {
		check(helpers[os.Args[1]](os.Args[2:]))
		return
	}
	var b bench
	flag.StringVar(&b.rig, "rig", "../shared/rig", "the rig's folder")
	flag.StringVar(&b.vtpeer, "vtpeer", "bin/vtpeer", "the binary to score")
	flag.StringVar(&b.out, "out", "bin/bench-runs", "folder for each run's files, and the plots")
	flag.IntVar(&b.runs, "runs", 3, "runs of which to take the median")
	parts := flag.String("parts", "links,upstream,repair,fairness,tcp,picture,cost", "what to measure")
	pairs := flag.String("pairs", "vtpeer-vtpeer,vtpeer-chrome,chrome-chrome,gcc-gcc", "senders and receivers, for links")
	scenarios := flag.String("scenarios", "rfc8867,cliff,loss,jitter,far,lte-down,lte-up,umts", "scenarios, for links")
	flag.Parse()
	b.pairs, b.scenarios = strings.Split(*pairs, ","), strings.Split(*scenarios, ",")
	b.self = must(os.Executable())
	b.rig, b.vtpeer, b.out = must(filepath.Abs(b.rig)), must(filepath.Abs(b.vtpeer)), must(filepath.Abs(b.out))
	if _, err := os.Stat(filepath.Join(b.rig, "run")); err != nil {
		log.Fatalf("bench: there is no rig at %s; name its folder with RIG=", b.rig)
	}
	if os.Geteuid() != 0 {
		log.Fatal("bench: the rig needs root, to make network namespaces")
	}

	all := map[string]func(){"links": b.links, "upstream": b.upstream, "repair": b.repair, "fairness": b.fairness, "tcp": b.tcp, "picture": b.picture, "cost": b.cost}
	for part := range strings.SplitSeq(*parts, ",") {
		if all[part] == nil {
			log.Fatalf("bench: there is no part %q", part)
		}
		fmt.Printf("\n## %s\n\n", part)
		all[part]()
	}
}

func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func header(names ...string) {
	row(names...)
	row(slices.Repeat([]string{"---"}, len(names))...)
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// median formats the median of a figure over some runs.
func median(runs []run, format string, figure func(run) float64) string {
	var values []float64
	for _, r := range runs {
		values = append(values, figure(r))
	}
	slices.Sort(values)
	return fmt.Sprintf(format, (values[(len(values)-1)/2]+values[len(values)/2])/2)
}
