//go:build linux

package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/tools/rig/internal/figure"
	"github.com/vtpeer/vtpeer/tools/rig/internal/link"
	"github.com/vtpeer/vtpeer/tools/rig/internal/packets"
	"github.com/vtpeer/vtpeer/tools/rig/internal/view"
)

const (
	// maxLength bounds memory, since a run keeps every packet.
	maxLength = time.Hour
	// overrun is how far past the run's end the link's capacity is known, for what is queued then.
	overrun = time.Minute
)

var errNoTrace = errors.New("the trace is missing")

// options are one run's.
type options struct {
	watched          bool
	sender, receiver string
	relay, codec     string

	steps, trace                              string
	length, skip, delay, queue, jitter, batch time.Duration
	link                                      link.Config

	media                                   media
	maxKbps                                 int
	out, vtpeer                             string
	senderFlags, receiverFlags, chromeFlags string
}

func (o *options) flags() *flag.FlagSet {
	f := flag.NewFlagSet("rig", flag.ContinueOnError)
	f.StringVar(&o.steps, "steps", "0:1000", "the link's rate from sender to receiver, as SECONDS:KBPS,...")
	f.StringVar(&o.trace, "trace", "", "a Mahimahi trace in place of -steps, here or in -data; it needs -queue-bytes")
	f.DurationVar(&o.skip, "skip", 0, "where in the trace to begin")
	f.DurationVar(&o.length, "for", 30*time.Second, "the run's length, from the first RTP packet")
	f.DurationVar(&o.delay, "delay", 50*time.Millisecond, "one-way delay")
	f.DurationVar(&o.jitter, "jitter", 0, "the most extra delay; packets keep their order")
	f.DurationVar(&o.queue, "queue", 300*time.Millisecond, "the queue's length at the present rate")
	f.Float64Var(&o.link.QueueBytes, "queue-bytes", 0, "the queue's length in bytes, in place of -queue")
	f.Float64Var(&o.link.BucketBytes, "bucket", 0, "bytes of unused capacity that may later pass at once")
	f.DurationVar(&o.batch, "batch", 0, "the mean time between deliveries of all that is ready, as on Wi-Fi")
	f.Float64Var(&o.link.LossPercent, "loss", 0, "percent of packets that are lost at random")
	f.Float64Var(&o.link.LossRun, "loss-run", 1, "the mean number of packets in a run of losses")
	f.Uint64Var(&o.link.Seed, "seed", 1, "fixes loss, jitter and batches")
	f.IntVar(&o.maxKbps, "max-kbps", defaultMaxKbps, "the sender's top rate; capacity above it does not count")
	o.media.register(f)
	f.StringVar(&o.media.sound, "sound", "", "a sound file to send (default: each peer's own tones)")
	f.StringVar(&o.relay, "relay", "", "vtpeer or mediamtx: a relay beside the sender, through which the receiver watches")
	f.StringVar(&o.out, "out", "", "a folder in which to keep the peers' reports, and a row for each packet")
	f.StringVar(&o.vtpeer, "vtpeer", "bin/vtpeer", "the vtpeer to run")
	f.StringVar(&o.senderFlags, "sender-flags", "", "more flags for a vtpeer that sends")
	f.StringVar(&o.receiverFlags, "receiver-flags", "", "more flags for a vtpeer that receives")
	f.StringVar(&o.chromeFlags, "chrome-flags", "", "more flags for rig chrome, such as -layers L1T3")
	f.Func("codec", "the sender's video codec: VP8, VP9, H264 or AV1", func(name string) error {
		o.codec = strings.ToUpper(name)
		return nil
	})
	return f
}

// parseOptions reads SCENARIO SENDER RECEIVER, and flags.
func parseOptions(watched bool, arguments []string) (options, error) {
	o := options{watched: watched}
	if len(arguments) < 3 {
		if slices.Contains(arguments, "-h") {
			return o, parse(o.flags(), []string{"-h"})
		}
		return o, errUsage
	}
	preset, err := scenarioFlags(arguments[0])
	if err != nil {
		return o, err
	}
	if err := parse(o.flags(), slices.Concat(preset, arguments[3:])); err != nil {
		return o, err
	}
	o.sender, o.receiver = arguments[1], arguments[2]
	if o.codec != "" {
		o.senderFlags, o.chromeFlags = o.senderFlags+" --codec "+o.codec, o.chromeFlags+" -codec "+o.codec
	}
	o.link.QueueMS, o.link.JitterMS, o.link.BatchMS = figure.MS(o.queue), figure.MS(o.jitter), figure.MS(o.batch)
	return o, o.check()
}

func (o *options) check() error {
	switch {
	case o.length < time.Second || o.length > maxLength:
		return fmt.Errorf("-for must be from 1s to %v", maxLength)
	case o.watched && figure.MS(o.length) <= view.SettleMS:
		return fmt.Errorf("-for must be longer than the %d ms that the viewer's figures leave out", view.SettleMS)
	case o.watched && (o.sender == "gcc" || o.receiver == "gcc"):
		return errors.New("gcc has no pictures to watch; use rig run")
	case min(o.skip, o.delay, o.queue, o.jitter, o.batch) < 0 || min(o.link.QueueBytes, o.link.BucketBytes) < 0:
		return errors.New("the link's times and sizes cannot be negative")
	case o.link.LossPercent < 0 || o.link.LossPercent > 100:
		return errors.New("-loss must be from 0 to 100")
	case o.maxKbps <= 0:
		return errors.New("-max-kbps must be over 0")
	case o.trace != "" && o.link.QueueBytes == 0:
		return errors.New("-trace needs -queue-bytes, since a trace has no present rate")
	}
	return o.checkRelay()
}

// terms works out the link's capacity.
func (o *options) terms() (terms packets.Terms, err error) {
	terms = packets.Terms{LengthMS: figure.MS(o.length), CeilingKbps: float64(o.maxKbps)}
	horizonMS := int((o.length + overrun).Milliseconds())
	if o.trace == "" {
		terms.Steps, err = link.ParseSteps(o.steps)
		if err == nil {
			terms.Capacity = link.FromSteps(terms.Steps, horizonMS)
		}
		return terms, err
	}
	path := o.trace
	if _, err := os.Stat(path); err != nil {
		path = filepath.Join(o.media.data, o.trace)
	}
	trace, err := netem.LoadTrace(path)
	if errors.Is(err, fs.ErrNotExist) {
		return terms, fmt.Errorf("%w: name a folder that holds %s with -data", errNoTrace, o.trace)
	}
	if err == nil {
		terms.Capacity = link.FromTrace(trace, int(o.skip.Milliseconds()), horizonMS)
	}
	return terms, err
}
