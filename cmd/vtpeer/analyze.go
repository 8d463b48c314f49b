package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/mediaio/analyze"
	"github.com/vtpeer/vtpeer/internal/report"
)

const maxBuckets = 64

type analyzeFlags struct {
	rate    bitrate.Rate
	buffer  float64
	buckets int
	json    bool
	report  string
}

func analyzeCommand() *cobra.Command {
	var f analyzeFlags
	command := &cobra.Command{
		Use:   "analyze FILE",
		Short: "Work out the buffer and start-up delay that a recording needs at each rate",
		Example: `  vtpeer analyze call.webm --report buffers.html
  vtpeer analyze film.mp4 --rate 2.5M --json
  vtpeer analyze clip.ivf --buffer 500kB`,
		Args: oneArgument("a video file"),
		RunE: func(command *cobra.Command, args []string) error {
			if f.buckets < 2 || f.buckets > maxBuckets {
				return fmt.Errorf("--buckets must be from 2 to %d", maxBuckets)
			}
			if f.rate > 0 && f.buffer > 0 {
				return errors.New("give --rate or --buffer, and vtpeer works out the other")
			}
			if err := checkOutput("--report", f.report, report.Check); err != nil {
				return err
			}
			return failure(f.run(command, args[0]))
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	parsedVar(flags, &f.rate, parsePositiveRate, "rate", "RATE", "",
		"find the least buffer and start-up delay on a link of this rate")
	parsedVar(flags, &f.buffer, parseBits, "buffer", "SIZE", "",
		"find the least rate for a buffer of so many bits, as in 4M, or bytes, as in 500kB")
	flags.IntVar(&f.buckets, "buckets", 4, "choose this `NUMBER` of buckets")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.StringVar(&f.report, "report", "", "write plots to an .html `FILE`, or figures to a .json one")
	return command
}

func parsePositiveRate(text string) (bitrate.Rate, error) {
	rate, err := bitrate.Parse(text)
	if err == nil && rate < 1 {
		err = errors.New("it must be 1 bit/s or more")
	}
	return rate, err
}

// parseBits takes a capital B for bytes. A small one could mean either, so it is refused.
func parseBits(text string) (float64, error) {
	number, isBytes := strings.CutSuffix(strings.TrimSpace(text), "B")
	size, err := bitrate.Parse(strings.Replace(strings.ToLower(number), "bits", "bit", 1))
	if err != nil || size < 1 || strings.Contains(number, "/") || strings.Contains(number, "ps") {
		return 0, fmt.Errorf("%q is not a size in bits, such as 4M or 4Mbit, or in bytes, such as 500kB", text)
	}
	if isBytes {
		size *= 8
	}
	return float64(size), nil
}

func (f *analyzeFlags) run(command *cobra.Command, path string) error {
	video, fault, err := analyze.Read(command.Context(), path)
	if err != nil {
		return err
	}
	result := analyze.New(path, video.Sizes(), f.buckets)
	result.CheckHeader(video.Buckets)
	if result.Header != nil && !result.Header.Holds {
		command.PrintErrln("vtpeer: warning: The header's buckets are wrong:", result.Header.Fault)
	}
	if fault != nil {
		result.Warning = fmt.Sprintf("Only what can be read of the file counts: %v.", fault)
		command.PrintErrln("vtpeer: warning:", result.Warning)
	}
	if f.rate > 0 {
		result.AskRate(f.rate)
	} else if f.buffer > 0 {
		if err := result.AskBuffer(f.buffer); err != nil {
			return err
		}
	}
	writeJSON := func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	show := result.Print
	if f.json {
		show = writeJSON
	}
	return errors.Join(show(command.OutOrStdout()), writeReport(f.report, writeJSON, result.WriteHTML))
}
