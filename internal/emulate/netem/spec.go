// Package netem emulates a network link, in virtual time or around real sockets.
package netem

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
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
	// Burst is the mean number of packets that are lost in a row. Zero leaves it to chance.
	Burst float64
	// Queue is the queue's length at the present rate, unless QueueBytes is set. Zero is DefaultQueue.
	Queue      time.Duration
	QueueBytes int
	// Bucket is how many bytes of unused capacity are saved up, to pass at once later.
	Bucket int
	// Batch holds packets and delivers them together this often, as a radio does.
	Batch time.Duration
	// Police drops what exceeds this rate, without queueing it.
	Police bitrate.Rate

	skip     time.Duration
	outages  []outage
	blackout blackout
}

// DefaultQueue is the queue length of RFC 8867's test cases.
const DefaultQueue = 300 * time.Millisecond

// ParseSpec reads a spec such as "rate=2M/500k@10s,delay=50ms,send.loss=1%".
func ParseSpec(text string) (Spec, error) { return Spec{}.With(text) }

// With returns the spec as more settings change it. A text such as "@lte.link" names a file of them.
func (spec Spec) With(text string) (Spec, error) {
	items, err := splitSettings(text)
	if err != nil {
		return Spec{}, err
	}
	for _, item := range items {
		if err := spec.apply(item); err != nil {
			return Spec{}, err
		}
	}
	if max(spec.Send.Burst, spec.Receive.Burst) > 0 && max(spec.Send.Loss, spec.Receive.Loss) == 0 {
		return Spec{}, errors.New("burst: it only groups the losses, so give their share too, as in loss=2%,burst=5")
	}
	for _, path := range []Path{spec.Send, spec.Receive} {
		if path.QueueBytes == noQueue && path.Bucket == 0 {
			return Spec{}, errors.New("queue: nothing passes with neither a queue nor a bucket; add one, as in bucket=30kB")
		}
	}
	return spec, nil
}

func (spec *Spec) apply(item string) (err error) {
	key, value, named := strings.Cut(item, "=")
	if !named {
		if key, value = "rate", item; unicode.IsLetter([]rune(item)[0]) {
			key = "preset"
		}
	}
	key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
	if key == "preset" {
		*spec, err = spec.withPreset(value)
		return err
	}
	paths := []*Path{&spec.Send, &spec.Receive}
	if rest, found := strings.CutPrefix(key, "send."); found {
		key, paths = rest, paths[:1]
	} else if rest, found := strings.CutPrefix(key, "receive."); found {
		key, paths = rest, paths[1:]
	}
	for _, path := range paths {
		if err := path.set(key, value); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return nil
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
	if len(p.outages) > 0 {
		p.Capacity = interrupted{p.Capacity, p.outages}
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
	case "burst":
		p.Burst, err = parseBurst(value)
	case "outage":
		p.outages, err = parseOutages(value)
	case "blackout":
		p.blackout, err = parseBlackout(value)
	case "reorder":
		p.Reorder, err = parsePercent(value)
	case "police":
		p.Police, err = bitrate.Parse(value)
	case "queue":
		p.Queue, p.QueueBytes, err = parseQueue(value)
	case "bucket":
		p.Bucket, err = parseBucket(value)
	default:
		err = errors.New("no such setting; there are rate, trace, skip, outage, delay, jitter, loss, burst, blackout, " +
			"reorder, queue, bucket, batch and police")
	}
	return err
}
