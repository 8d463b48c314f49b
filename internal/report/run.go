package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

const (
	// These bound the timelines and the decisions of all calls, so that a report
	// is quick to write. Each call may take a share of what is left.
	sampleBudget, decisionBudget, share = 60_000, 160_000, 16
	maxListedMisses                     = 20
)

// Run gathers calls as they end, holds them against thresholds, and writes them
// out. Its memory does not grow with them. It is safe for concurrent use.
type Run struct {
	paths  []string
	expect []Expectation

	mu sync.Mutex
	// Both are nil if there is nothing to write. A summary, which has neither
	// timeline nor decisions, is much quicker to read back.
	whole, summaries          *spool
	calls, samples, decisions int
	misses                    []error
	unlisted                  int
	// fault is a miss of the run as a whole, and failure is why it failed.
	fault   error
	failure error
}

// CheckPath finds out before a run whether a report of it can be written.
func CheckPath(path string) error {
	if _, err := writerFor(path); err != nil {
		return err
	}
	return checkWritable(path)
}

func writerFor(path string) (func(*Run, io.Writer) error, error) {
	html, err := IsHTML(path)
	switch {
	case strings.EqualFold(filepath.Ext(path), ".xml"):
		return (*Run).writeJUnit, nil
	case err != nil:
		return nil, fmt.Errorf("%w, or in .xml for JUnit", err)
	case html:
		return (*Run).writeHTML, nil
	default:
		return (*Run).writeJSON, nil
	}
}

// NewRun returns a run that Finish writes to paths, each in the format that its name asks for.
func NewRun(paths []string, expect []Expectation) (r *Run, err error) {
	r = &Run{paths: paths, expect: expect}
	if len(paths) == 0 {
		return r, nil
	}
	r.whole, err = newSpool(paths[0])
	if err != nil {
		return nil, err
	}
	r.summaries, err = newSpool(paths[0])
	if err != nil {
		r.whole.close()
	}
	return r, err
}

// Add takes a call that has ended. Each has a number of its own.
func (r *Run) Add(c Call) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.calls++
	for _, expectation := range r.expect {
		if err := expectation.Check(c); err != nil && len(r.misses) < maxListedMisses {
			r.misses = append(r.misses, fmt.Errorf("call %d: %w", c.Number, err))
		} else if err != nil {
			r.unlisted++
		}
	}
	if r.whole == nil {
		return
	}
	c.Error = redact.Text(c.Error)
	c.Timeline = thinned(c.Timeline, (sampleBudget-r.samples)/share)
	kept := min(len(c.Decisions), (decisionBudget-r.decisions)/share)
	c.Decisions = append([]Decision{}, c.Decisions[len(c.Decisions)-kept:]...)
	r.samples, r.decisions = r.samples+len(c.Timeline), r.decisions+len(c.Decisions)
	r.keep(r.whole, c)
	c.Timeline, c.Decisions = nil, nil
	r.keep(r.summaries, c)
}

func (r *Run) keep(in *spool, c Call) {
	piece, err := json.MarshalIndent(c, "    ", "  ")
	if err != nil {
		r.failure = fmt.Errorf("call %d cannot be reported: %w", c.Number, err)
	}
	in.put(c.Number, piece)
}

// Unanswered returns the figures of a call that failed before it had any.
func Unanswered(number int, cause error) Call {
	c := Call{Number: number, Error: redact.Text(cause.Error())}
	c.Sent.Video, c.Sent.Audio = []SentVideo{}, []SentAudio{}
	c.Received.Video, c.Received.Audio = []ReceivedVideo{}, []ReceivedAudio{}
	return c
}

// thinned returns at most count samples, evenly spread, with the last among them.
func thinned(timeline []Sample, count int) []Sample {
	kept := make([]Sample, min(count, len(timeline)))
	for i := range kept {
		kept[i] = timeline[(i+1)*len(timeline)/len(kept)-1]
	}
	return kept
}

// Void makes the run miss its thresholds, if it has any, whatever the figures are.
func (r *Run) Void(reason error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.expect) > 0 {
		r.fault = redact.Error(reason)
	}
}

// Finish writes the reports of a run that failed, or if failure is nil did not.
// It returns the thresholds that were missed, and failure with any of its own.
func (r *Run) Finish(failure error) (missed, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.calls == 0 && len(r.expect) > 0 {
		r.fault = errors.New("there was no call to hold --expect against")
	}
	r.failure = redact.Error(errors.Join(failure, r.failure))
	err = r.failure
	for _, path := range r.paths {
		write, writeErr := writerFor(path)
		if writeErr == nil {
			writeErr = replaceWith(path, func(w io.Writer) error { return write(r, w) })
		}
		err = errors.Join(err, writeErr)
	}
	if r.whole != nil {
		r.whole.close()
		r.summaries.close()
	}
	missed = errors.Join(r.fault, errors.Join(r.misses...))
	if r.unlisted > 0 {
		missed = fmt.Errorf("%w\nand %d more misses", missed, r.unlisted)
	}
	return missed, err
}

// writeJSON lays out a Report, without having all its calls in memory.
func (r *Run) writeJSON(w io.Writer) error {
	fmt.Fprintf(w, "{\n  \"version\": %d,\n  \"calls\": [", Version)
	before, end := "\n    ", ""
	for piece, err := range r.whole.pieces() {
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s%s", before, piece)
		before, end = ",\n    ", "\n  "
	}
	_, err := fmt.Fprintf(w, "%s]\n}\n", end)
	return err
}

// eachCall reads the summaries back, in order of number.
func (r *Run) eachCall(visit func(Call) error) error {
	for piece, err := range r.summaries.pieces() {
		c, err := decodeCall(piece, err)
		if err == nil {
			err = visit(c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func decodeCall(piece []byte, readErr error) (c Call, err error) {
	if readErr != nil {
		return c, readErr
	}
	err = json.Unmarshal(piece, &c)
	return c, err
}
