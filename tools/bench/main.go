//go:build linux

// Command bench scores vtpeer and its peers on the rig and on loopback, one run at
// a time, and prints Markdown tables. docs/benchmarks.md gives the method.
package main

import (
	"cmp"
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
	rig, vtpeer, viewer, self, out, clip string
	runs                                 int
	pairs, scenarios                     []string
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
	flag.StringVar(&b.viewer, "viewer", "bin/vtpeer-pure", "a build without cgo, for viewers that decode nothing")
	flag.StringVar(&b.out, "out", "bin/bench-runs", "folder for each run's files, and the plots")
	flag.StringVar(&b.clip, "clip", "", "a camera clip, for the parts that need no rig (default: signer.mp4 in the data folder beside the rig)")
	flag.IntVar(&b.runs, "runs", 3, "runs of which to take the median")
	parts := flag.String("parts", "links,upstream,repair,fairness,tcp,picture,cost,buckets,videos,broadcast,lattice", "what to measure")
	pairs := flag.String("pairs", "vtpeer-vtpeer,vtpeer-chrome,chrome-chrome,gcc-gcc", "senders and receivers, for links")
	scenarios := flag.String("scenarios", "rfc8867,cliff,loss,jitter,far,lte-down,lte-up,umts", "scenarios, for links")
	flag.Parse()
	b.pairs, b.scenarios = strings.Split(*pairs, ","), strings.Split(*scenarios, ",")
	b.self = must(os.Executable())
	b.rig, b.vtpeer, b.out = must(filepath.Abs(b.rig)), must(filepath.Abs(b.vtpeer)), must(filepath.Abs(b.out))
	b.clip = cmp.Or(b.clip, filepath.Join(b.rig, "../data/signer.mp4"))
	check(os.MkdirAll(b.out, 0o755))

	all := map[string]func(){
		"links": b.links, "upstream": b.upstream, "repair": b.repair, "fairness": b.fairness, "tcp": b.tcp, "picture": b.picture, "cost": b.cost,
		"buckets": b.buckets, "videos": b.videos, "broadcast": b.broadcast, "lattice": b.lattice,
	}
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
func median[T any](runs []T, format string, figure func(T) float64) string {
	var values []float64
	for _, r := range runs {
		values = append(values, figure(r))
	}
	slices.Sort(values)
	return fmt.Sprintf(format, (values[(len(values)-1)/2]+values[len(values)/2])/2)
}
