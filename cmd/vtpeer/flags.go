package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/mediaio/play"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/internal/report"
)

// parsed is a flag whose value a function reads.
type parsed[T any] struct {
	value      *T
	parse      func(string) (T, error)
	kind, text string
}

func parsedVar[T any](
	flags *pflag.FlagSet, value *T, parse func(string) (T, error), name, kind, fallback, usage string,
) {
	flag := &parsed[T]{value: value, parse: parse, kind: kind}
	if fallback != "" {
		if err := flag.Set(fallback); err != nil {
			panic(err)
		}
	}
	flags.Var(flag, name, usage)
}

func (p *parsed[T]) Set(text string) (err error) {
	p.text = text
	*p.value, err = p.parse(text)
	return err
}

func (p *parsed[T]) String() string { return p.text }
func (p *parsed[T]) Type() string   { return p.kind }

var parseDuration = netem.ParseDuration

func parseLink(text string) (*netem.Spec, error) {
	spec, err := netem.ParseSpec(text)
	return &spec, err
}

// boundsFlags are the three bitrates.
type boundsFlags struct {
	cc.Bounds
	flags *pflag.FlagSet
}

func (b *boundsFlags) register(flags *pflag.FlagSet) {
	b.flags = flags
	text := func(rate bitrate.Rate) string { return fmt.Sprintf("%gk", float64(rate/bitrate.Kbps)) }
	usual := cc.DefaultBounds
	parsedVar(flags, &b.Min, bitrate.Parse, "min-bitrate", "RATE", text(usual.Min), "least video bitrate")
	parsedVar(flags, &b.Start, bitrate.Parse, "start-bitrate", "RATE", text(usual.Start), "video bitrate to start at")
	parsedVar(flags, &b.Max, bitrate.Parse, "max-bitrate", "RATE", text(usual.Max),
		"most video bitrate to send; if given, also the most to ask for")
}

// settle moves the bounds that were not given out of the way of those that were.
func (b *boundsFlags) settle() (cc.Bounds, error) {
	given := func(name string) bool { return b.flags.Changed(name + "-bitrate") }
	for _, name := range []string{"min", "start", "max"} {
		if rate := map[string]bitrate.Rate{"min": b.Min, "start": b.Start, "max": b.Max}[name]; rate < bitrate.Kbps {
			return b.Bounds, fmt.Errorf("--%s-bitrate is under 1 kbit/s; add a unit, as in 300k or 3M", name)
		}
	}
	if !given("max") {
		b.Max = max(b.Max, b.Start, b.Min)
	}
	if !given("min") {
		b.Min = min(b.Min, b.Start, b.Max)
	}
	if !given("start") {
		b.Start = b.Start.Clamp(b.Min, b.Max)
	}
	if err := b.Check(); err != nil {
		return b.Bounds, fmt.Errorf("--min-bitrate, --start-bitrate and --max-bitrate disagree: %w", err)
	}
	return b.Bounds, nil
}

// callFlags are common to the commands that make or take calls.
type callFlags struct {
	config   call.Config
	bounds   boundsFlags
	duration time.Duration
	reports  []string
	expect   expectations
	// If callsAtOnce is set, settle leaves the connections to URLs in held.
	callsAtOnce bool
	held        io.Closer
}

func (f *callFlags) register(flags *pflag.FlagSet, from, link string) {
	flags.SortFlags = false
	video, audio := call.UsualSources()
	flags.StringArrayVar(&f.config.Video, "video", []string{video},
		"video `SOURCE`: pattern, echo, filler, none, a file, copy:FILE to send one as it is, a URL, a camera, "+
			"or - for Y4M on standard input; repeat for more tracks")
	flags.StringVar(&f.config.Audio, "audio", audio, "audio `SOURCE`: tone, echo, none, a file, a URL or a microphone")
	f.registerCodecs(flags)
	f.registerMedia(flags)
	f.registerTracks(flags)
	f.registerLattice(flags)
	f.bounds.register(flags)
	parsedVar(flags, &f.config.Mode, cc.ParseMode, "control", "MODE", "auto",
		"who sets the rate: auto, tmmbr, feedback or classic")
	parsedVar(flags, &f.duration, parseDuration, "duration", "TIME", "", "end this long after "+from)
	flags.StringVar(&f.config.Record, "record", "",
		"write what is received to a `FILE`: .webm, .mkv, .mp4, .ivf, .ogg, .y4m or .wav")
	flags.BoolVar(&f.config.NoSeekPoints, "no-seek-points", false,
		"do not ask the peer for a key frame every 10 s, which makes a recording seekable")
	flags.BoolVar(&f.config.Play, "play", false, "show and sound what is received, through ffplay")
	flags.StringArrayVar(&f.reports, "report", nil,
		"write the figures to a `FILE` at the end: .json, .html, or .xml for JUnit; may be repeated")
	flags.Var(&f.expect, "expect", "exit with 3 unless a figure holds, such as 'freeze_seconds<1'; may be repeated")
	parsedVar(flags, &f.config.Link, parseLink, "link", "SPEC", link,
		"emulate a link: settings such as rate=2M/500k@10s,delay=50ms,loss=1%, a preset such as lte, or @FILE")
	flags.Uint64Var(&f.config.Seed, "seed", 1, "`NUMBER` that fixes the link's loss and jitter")
}

// settle checks all that can be checked before a call, and completes the config.
func (f *callFlags) settle() (err error) {
	f.config.Bounds, err = f.bounds.settle()
	if err != nil {
		return err
	}
	if err := cmp.Or(f.settleCodecs(f.bounds.flags), f.checkTracks(), f.checkLattice(f.bounds.flags)); err != nil {
		return err
	}
	if err := f.checkMedia(); err != nil {
		return err
	}
	if f.bounds.flags.Changed("max-bitrate") {
		f.config.ReceiveMax = f.config.Bounds.Max
	}
	f.reports = slices.DeleteFunc(f.reports, func(path string) bool { return path == "" })
	for _, path := range f.reports {
		if err := checkOutput("--report", path, report.CheckPath); err != nil {
			return err
		}
	}
	if err := checkOutput("--record", f.config.Record, record.Check); err != nil {
		return err
	}
	if f.config.Play {
		if err := play.Check(); err != nil {
			return failure(fmt.Errorf("--play: %w", err))
		}
	}
	f.config.Clips, err = call.OpenClips(f.config) // for as long as the command runs
	if err != nil {
		return failure(err)
	}
	if f.callsAtOnce {
		f.held, err = call.HoldSources(f.config)
		return failure(err)
	}
	return failure(call.CheckSources(f.config))
}

// checkOutput tries a file that may be written later. A name of the wrong kind is wrong usage.
func checkOutput(flag, path string, check func(string) error) error {
	if path == "" {
		return nil
	}
	switch err := check(path); {
	case errors.Is(err, report.ErrFormat) || errors.Is(err, record.ErrFormat):
		return fmt.Errorf("%s: %w", flag, err)
	case err != nil:
		return failure(fmt.Errorf("%s: %w", flag, err))
	}
	return nil
}

// writeReport writes a file, if one is named, in the format that its name asks for.
func writeReport(path string, asJSON, asHTML func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	write := asJSON
	if html, _ := report.IsHTML(path); html {
		write = asHTML
	}
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return report.Replace(path, content.Bytes())
}
