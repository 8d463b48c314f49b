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
	"slices"
	"strings"
	"time"
)

const allParts = "viewer,links,upstream,repair,fairness,tcp,picture,cost,codecs,hd," +
	"buckets,videos,broadcast,lattice," +
	"joins,room-joins,rooms,fanout"

// bench holds the settings.
type bench struct {
	rig, vtpeer, viewer, self, out string
	data, clip, rigFlags           string
	pairs, scenarios, codecs       string
	hdLength                       time.Duration
	runs                           int
	resume                         bool
}

func main() {
	log.SetFlags(0)
	if len(os.Args) > 1 && helpers[os.Args[1]] != nil {
		check(helpers[os.Args[1]](os.Args[2:]))
		return
	}
	b := bench{self: must(os.Executable())}
	flag.StringVar(&b.rig, "rig", "bin/rig", "a build of tools/rig")
	flag.StringVar(&b.vtpeer, "vtpeer", "bin/vtpeer", "the binary to score")
	flag.StringVar(&b.viewer, "viewer", "bin/vtpeer-pure", "a build without cgo, for viewers that decode nothing")
	flag.StringVar(&b.out, "out", "bin/bench-runs", "folder for each run's files, and the plots")
	flag.StringVar(&b.data, "data", "", "a folder with traces and a clip; see docs/rig.md")
	flag.StringVar(&b.clip, "clip", "", "a video file to send (default: the one in -data, or else a generated one)")
	flag.StringVar(&b.rigFlags, "rig-flags", "", "more flags for each run of the rig")
	flag.StringVar(&b.pairs, "pairs", "", "SENDER-RECEIVER,... for viewer, links and repair (default: the part's own)")
	flag.StringVar(&b.scenarios, "scenarios", "", "scenarios for viewer and links (default: the part's own)")
	flag.StringVar(&b.codecs, "codecs", "", "VP8,VP9,H264,AV1 or some of them, for codecs and hd (default: all)")
	flag.DurationVar(&b.hdLength, "hd-for", 40*time.Second, "the length of each call in hd")
	flag.IntVar(&b.runs, "runs", 3, "runs of which to take the median")
	flag.BoolVar(&b.resume, "resume", false, "take the rig's scores that are already in -out, and run only the rest")
	parts := flag.String("parts", allParts, "what to measure")
	flag.Parse()
	if b.runs < 1 {
		log.Fatal("bench: -runs must be at least 1")
	}
	check(os.MkdirAll(b.out, 0o755))

	all := map[string]func(){
		"viewer": b.watched, "links": b.links, "upstream": b.upstream, "repair": b.repair,
		"fairness": b.fairness, "tcp": b.tcp, "picture": b.picture, "cost": b.cost,
		"codecs": b.eachCodec, "hd": b.hd,
		"buckets": b.buckets, "videos": b.videos, "broadcast": b.broadcast, "lattice": b.lattice,
		"joins": b.joins, "room-joins": b.roomJoins, "rooms": b.rooms, "fanout": b.fanout,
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

// listOr splits a flag's list, or else a part's own.
func listOr(given, own string) []string { return strings.Split(cmp.Or(given, own), ",") }

// median formats the median of a figure over some runs.
func median[T any](runs []T, format string, figure func(T) float64) string {
	return fmt.Sprintf(format, medianOf(runs, figure))
}

func medianOf[T any](runs []T, figure func(T) float64) float64 {
	var values []float64
	for _, r := range runs {
		values = append(values, figure(r))
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
