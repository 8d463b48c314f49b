// Package netem emulates a network link, in virtual time or around real sockets.
package netem

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/bitrate"
)

// Spec describes a link from one end. docs/link.md gives its written form.
type Spec struct{ Send, Receive Path }

// Path is one direction of a link. The zero value passes everything at once.
type Path struct {
	// Capacity is nil for no limit.
	Capacity Capacity
	Delay    time.Duration
	// Jitter is the most extra delay. It keeps packets in order.
	Jitter time.Duration
	// Loss and Reorder are shares of packets.
	Loss, Reorder float64
	// Queue is the queue's length at the present rate, unless QueueBytes is set. Zero is DefaultQueue.
	Queue      time.Duration
	QueueBytes int
	// Batch holds packets and delivers them together this often, as a radio does.
	Batch time.Duration
	// Police drops what exceeds this rate, without queueing it.
	Police bitrate.Rate

	skip time.Duration
}

// DefaultQueue is the queue length of RFC 8867's test cases.
const DefaultQueue = 300 * time.Millisecond

// ParseSpec reads a spec such as "rate=2M/500k@10s,delay=50ms,send.loss=1%".
func ParseSpec(text string) (Spec, error) { return Spec{}.With(text) }

// With returns the spec as more settings change it.
func (spec Spec) With(text string) (Spec, error) {
	items := 0
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item == "" {
			continue
		}
		items++
		key, value, named := strings.Cut(item, "=")
		if !named {
			key, value = "rate", item
		}
		key, paths := strings.ToLower(strings.TrimSpace(key)), []*Path{&spec.Send, &spec.Receive}
		if rest, found := strings.CutPrefix(key, "send."); found {
			key, paths = rest, paths[:1]
		} else if rest, found := strings.CutPrefix(key, "receive."); found {
			key, paths = rest, paths[1:]
		}
		for _, path := range paths {
			if err := path.set(key, strings.TrimSpace(value)); err != nil {
				return Spec{}, fmt.Errorf("%s: %w", key, err)
			}
		}
	}
	if items == 0 {
		return Spec{}, errors.New("the link is empty; write something like rate=2M,delay=50ms")
	}
	return spec, nil
}

// settle fills in the defaults, and applies the settings that depend on others.
func (p *Path) settle() {
	if p.Queue = cmp.Or(p.Queue, DefaultQueue); p.Capacity == nil {
		p.Capacity = Steps{{Rate: bitrate.Unlimited}}
	}
	if trace, traced := p.Capacity.(Trace); traced && p.QueueBytes == 0 {
		// A trace has no present rate: it is all or nothing from one millisecond to the next.
		mean := bitrate.Of(1500*len(trace), time.Duration(trace[len(trace)-1])*time.Millisecond)
		p.QueueBytes = int(max(minQueueBytes, mean.Bytes(p.Queue)))
	}
	if p.skip > 0 {
		p.Capacity = skipped{p.Capacity, p.skip}
	}
}

func (p *Path) set(key, value string) (err error) {
	switch key {
	case "rate":
		p.Capacity, err = parseSteps(value)
	case "trace":
		p.Capacity, err = LoadTrace(value)
	case "skip":
		p.skip, err = ParseDuration(value)
	case "delay":
		p.Delay, err = ParseDuration(value)
	case "jitter":
		p.Jitter, err = ParseDuration(value)
	case "batch":
		p.Batch, err = ParseDuration(value)
	case "loss":
		p.Loss, err = parsePercent(value)
	case "reorder":
		p.Reorder, err = parsePercent(value)
	case "police":
		p.Police, err = bitrate.Parse(value)
	case "queue":
		p.Queue, p.QueueBytes, err = parseQueue(value)
	default:
		err = errors.New("no such setting; there are rate, trace, skip, delay, jitter, loss, reorder, queue, batch and police")
	}
	return err
}

func parseSteps(text string) (Steps, error) {
	var steps Steps
	// The slash in a unit is not the one between steps.
	for part := range strings.SplitSeq(strings.ReplaceAll(strings.ToLower(text), "bit/s", "bps"), "/") {
		rateText, timeText, timed := strings.Cut(part, "@")
		rate, err := bitrate.Parse(rateText)
		if err != nil {
			return nil, err
		}
		if rate > 0 && rate < bitrate.Kbps {
			return nil, fmt.Errorf("%q is under 1 kbit/s; add a unit, as in 500k or 2M", rateText)
		}
		step := Step{Rate: rate}
		if timed {
			if step.From, err = ParseDuration(timeText); err != nil {
				return nil, err
			}
		}
		if len(steps) == 0 && step.From > 0 || len(steps) > 0 && step.From <= steps[len(steps)-1].From {
			return nil, fmt.Errorf("the step %q is out of order; steps rise in time from 0, as in 2M/500k@10s/2M@20s", part)
		}
		steps = append(steps, step)
	}
	return steps, nil
}

// LoadTrace reads a Mahimahi trace file.
func LoadTrace(path string) (Trace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	trace, err := ReadTrace(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return trace, nil
}

// ParseDuration reads a time that is not negative, in any letter case.
func ParseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d < 0 || d > 100_000*time.Hour {
		return 0, fmt.Errorf("%q is not a time such as 50ms or 10s", text)
	}
	return d, nil
}

func parsePercent(text string) (float64, error) {
	number, marked := strings.CutSuffix(text, "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	// Without the sign, 0.5 could be either half or half a percent.
	if err == nil && percent >= 0 && percent <= 100 && (marked || percent == 0) {
		return percent / 100, nil
	}
	return 0, fmt.Errorf("%q is not a percentage from 0%% to 100%%, with its %% sign", text)
}

func parseQueue(text string) (time.Duration, int, error) {
	if d, err := ParseDuration(text); err == nil && d > 0 {
		return d, 0, nil
	}
	// Sizes have the same prefixes as rates.
	if number, isSize := strings.CutSuffix(strings.ToLower(text), "b"); isSize {
		if bytes, err := bitrate.Parse(number); err == nil && bytes >= 1500 && bytes <= maxQueueBytes {
			return 0, int(bytes), nil
		}
	}
	return 0, 0, fmt.Errorf("%q is neither a time such as 300ms nor a size from 1.5kB to 16MB", text)
}
