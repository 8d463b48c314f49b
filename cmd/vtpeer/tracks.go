package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/budget/statmux"
	"github.com/vtpeer/vtpeer/internal/call"
)

// listVar is a flag that has a value for each --video, with commas between or by being repeated.
func listVar[T any](flags *pflag.FlagSet, values *[]T, parse func(string) (T, error), name, usage string) {
	flags.Func(name, usage, func(list string) error {
		for text := range strings.SplitSeq(list, ",") {
			value, err := parse(strings.TrimSpace(text))
			if err != nil {
				return err
			}
			*values = append(*values, value)
		}
		return nil
	})
}

func (f *callFlags) registerTracks(flags *pflag.FlagSet) {
	listVar(flags, &f.config.Priority, parsePriority, "priority",
		"`WEIGHTS` of the videos in their order, such as 2,1 (default 1 each)")
	listVar(flags, &f.config.LookAhead, parseLookAhead, "look-ahead",
		"`TIMES` for which each video waits so that its rate can rise first, such as 0,100ms "+
			"(default 100ms for a file among several)")
}

func (f *callFlags) checkTracks() error {
	for flag, count := range map[string]int{"priority": len(f.config.Priority), "look-ahead": len(f.config.LookAhead)} {
		if count > len(f.config.Video) {
			return fmt.Errorf("--%s has %d values, for %d --video", flag, count, len(f.config.Video))
		}
	}
	return nil
}

func parsePriority(text string) (float64, error) {
	if priority, err := strconv.ParseFloat(text, 64); err == nil && priority > 0 && priority <= statmux.MaxPriority {
		return priority, nil
	}
	return 0, fmt.Errorf("%q is not a number above 0 and up to %d", text, statmux.MaxPriority)
}

func parseLookAhead(text string) (time.Duration, error) {
	lookAhead, err := parseDuration(text)
	if err == nil && lookAhead > statmux.MaxLookAhead {
		err = fmt.Errorf("%q is over the limit of %v", text, statmux.MaxLookAhead)
	}
	return lookAhead, err
}

func parseVideoCount(text string) (int, error) {
	if count, err := strconv.Atoi(text); err == nil && count >= 1 && count <= call.MaxVideos {
		return count, nil
	}
	return 0, fmt.Errorf("%q is not a number from 1 to %d", text, call.MaxVideos)
}
