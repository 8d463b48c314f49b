package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/sender"
)

func (f *callFlags) registerLattice(flags *pflag.FlagSet) {
	options := &f.config.Lattice
	parsedVar(flags, &options.Shape, parseShape, "lattice", "SHAPE", "",
		"to a vtpeer, send video as 2x2 or 2x1 lattices, so that a burst of loss costs sharpness and not frames; "+
			"auto does so only while the path calls for it")
	flags.IntVar(&options.Segment, "lattice-segment", 0, "`FRAMES` that each lattice sends in a row (default 1)")
	parsedVar(flags, &options.Burst, parseDuration, "lattice-burst", "TIME", "",
		"choose the segment so that a burst this long is survived")
	flags.BoolVar(&options.Prefilter, "lattice-prefilter", false, "blur pictures before they are split")
	flags.BoolVar(&options.Protect, "lattice-protect", false, "refresh one lattice twice as often, and the others less")
	flags.BoolVar(&options.Independent, "lattice-independent", false,
		"begin every segment with a key frame, so that it decodes by itself")
	flags.BoolVar(&f.config.WaitForAllLattices, "lattice-wait", false,
		"when receiving lattices, show no picture until one is whole")
}

func parseShape(text string) (string, error) {
	if strings.EqualFold(strings.TrimSpace(text), lattice.Auto) {
		return lattice.Auto, nil
	}
	shape, err := lattice.ParseShape(text)
	return shape.String(), err
}

func (f *callFlags) checkLattice(flags *pflag.FlagSet) error {
	switch o := f.config.Lattice; {
	case flags.Changed("lattice-segment") && o.Segment < 1:
		return errors.New("--lattice-segment must be 1 or more")
	case o.Shape == "" && o != sender.LatticeOptions{}:
		return errors.New("the lattice settings need --lattice 2x2, 2x1 or auto")
	case o.Segment > 0 && o.Burst > 0:
		return errors.New("give --lattice-segment or --lattice-burst, and not both")
	case o.Burst > lattice.MaxShift:
		return fmt.Errorf("--lattice-burst is over the limit of %v", lattice.MaxShift)
	case o.Burst > longestBurst(o.Shape):
		f.config.Log.Warn("no segment is allowed that survives such a burst",
			"longest_at_30_fps", longestBurst(o.Shape).Round(time.Millisecond))
	case o.Shape != "" && slices.Contains(f.config.Video, call.Filler):
		f.config.Log.Warn("filler has no picture to split, so it is sent as plain video")
	}
	return nil
}

func longestBurst(name string) time.Duration {
	shape, err := lattice.ParseShape(name)
	if err != nil {
		shape = lattice.TwoByTwo // which auto uses
	}
	return lattice.Config{Shape: shape, Burst: lattice.MaxShift}.Survives(time.Second / 30)
}
